from typing import Annotated

import typer

from eyewall_cli import options
from eyewall_cli.services import SERVICES, STATELESS_SERVICES, load_stage


def command(
    services: Annotated[list[str] | None, typer.Argument(metavar="[SERVICE]...", help="By default, all.")] = None,
) -> None:
    """Compile the services' kernels now, so that the first observation does not wait for it."""
    if unknown := sorted(set(services or ()) - {*SERVICES, "watch"}):
        options.bad_usage(f"there is no service {unknown[0]!r}; choose from {', '.join(SERVICES)}")
    for service in STATELESS_SERVICES:
        if not services or service in services:
            load_stage(service).warm_up()
            print(f"{service} is ready", flush=True)
