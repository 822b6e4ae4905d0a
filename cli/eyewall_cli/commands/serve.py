from typing import Annotated

import typer

from eyewall_cli import options


def command(
    watch: Annotated[
        str | None, typer.Option("--watch", metavar="DIR", help="A folder, or s3://bucket/prefix, to take files from.")
    ] = None,
    storms: options.StormsOption = None,
    sites: options.SitesOption = None,
    out: options.OutOption = None,
) -> None:
    """Run every service, gRPC and the web page in one process, with no broker, until SIGTERM."""
    from eyewall_cli.in_one_process import serve

    serve(watch, storms or (), sites, out)
