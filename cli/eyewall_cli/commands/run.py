from typing import Annotated

import typer

from eyewall_cli import options
from eyewall_cli.services import SERVICES


def command(service: Annotated[str, typer.Argument(metavar="SERVICE", help=f"One of {', '.join(SERVICES)}.")]) -> None:
    """Run one service as a worker on Kafka, until SIGTERM. Start more of them to share the load."""
    if service not in SERVICES:
        options.bad_usage(f"there is no service {service!r}; choose from {', '.join(SERVICES)}")

    from eyewall_cli.on_kafka import run_service

    run_service(service)
