import tempfile
import time
from pathlib import Path
from typing import Annotated

import typer

from eyewall_cli import options


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Such as a watched folder.")],
    pause: Annotated[float, typer.Option(metavar="SECONDS", min=0, help="Between one observation and the next.")] = 0,
) -> None:
    """Write the demo's simulated landfall as files: an advisory, then each sensor's observations in time order."""
    from eyewall_simulator import landfall

    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Hidden from a watcher until each file is whole.
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            advisory = landfall.write_advisory(Path(scratch))
            print(advisory.replace(folder / advisory.name), flush=True)
            for paths in landfall.write_observations(Path(scratch)):
                time.sleep(pause)
                for path in paths:
                    print(path.replace(folder / path.name), flush=True)
    except OSError as error:
        options.bad_usage(f"{folder}: cannot be written to: {error.strerror}")
