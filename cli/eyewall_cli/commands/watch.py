from typing import Annotated

import typer


def command(folder: Annotated[str, typer.Argument(metavar="DIR", help="A folder, or s3://bucket/prefix.")]) -> None:
    """Announce on Kafka each observation that arrives in a folder, and publish the tracks and grids among them."""
    from eyewall_cli.on_kafka import run_watcher

    run_watcher(folder)
