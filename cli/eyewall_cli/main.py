"""Finds the commands, and turns their expected failures into one line and an exit code."""

import atexit
import gc
import io
import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from eyewall.errors import Outcome, PassingFault, is_bad_setting
from eyewall_cli import commands
from eyewall_cli.options import EXIT_FAILED, EXIT_USAGE

# The commands, as `--help` lists them.
_GROUPS = {
    "Analyse": ("analyze", "demo", "dealias", "winds", "cloud-index", "scan-errors", "simulate"),
    "Operate": ("serve", "watch", "run", "topics", "replay", "migrate", "compile"),
    "Query": ("latest", "export", "verify", "exclude", "merge", "retire"),
    "Fit": ("fit-fusion", "fit-infrared", "fit-environment", "fit-gmf", "train-sounder"),
}


def build_app(only: str = "") -> typer.Typer:
    """The application. Naming a command in `only` saves the time that it takes to import the others."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def eyewall(
        _: Annotated[
            bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
        ] = False,
    ) -> None:
        """Tropical-cyclone fixes from radar, sounder, scatterometer and infrared data."""

    modules = {module.name.replace("_", "-"): module.name for module in pkgutil.iter_modules(commands.__path__)}
    groups = {name: group for group, names in _GROUPS.items() for name in names if name in modules}
    for name in [only] if only in modules else [] if only == "--version" else {**groups, **modules}:
        command = import_module(f"{commands.__name__}.{modules[name]}").command
        app.command(name, rich_help_panel=groups.get(name))(command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"eyewall {version('eyewall')}")
        raise typer.Exit


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console's code page may lack a storm's name
    # The stages have threads of their own. Beside them, BLAS's only spin, and add a tenth to the CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage. Looking through them, on the way in and out, is a tenth of a run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="eyewall")
    except (Outcome, PassingFault) as error:
        print(f"eyewall: {error}", file=sys.stderr)
        sys.exit(EXIT_FAILED)
    except ValueError as error:
        from pydantic import ValidationError

        if not (isinstance(error, ValidationError) and is_bad_setting(error)):
            raise
        for problem in error.errors():
            variable = f"EYEWALL_{str(problem['loc'][0]).upper()}: " if problem["loc"] else ""
            print(f"eyewall: {variable}{problem['msg']}", file=sys.stderr)
        sys.exit(EXIT_USAGE)
