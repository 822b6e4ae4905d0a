import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from eyewall_cli import options


def command(
    out: options.OutOption = None,
    as_json: options.JsonOption = False,
    serve: Annotated[bool, typer.Option("--serve", help="Play it into the web page instead, until Ctrl-C.")] = False,
) -> None:
    """Run a simulated landfall through every service, and print the errors against its known truth."""
    if serve:
        if as_json:
            options.bad_usage("--serve prints no results, so it does not go with --json")
        from eyewall_cli.playback import play

        play(out)
        return

    from eyewall.v1.analysis_pb2 import Analysis
    from eyewall.v1.fix_pb2 import Fix
    from eyewall.v1.outcome_pb2 import Rejection
    from eyewall_cli.batch import analyze
    from eyewall_cli.report import of_kind, report
    from eyewall_cli.scores import score, score_table
    from eyewall_cli.tables import WindDisplay
    from eyewall_simulator import landfall

    context = options.make_context(out=out)
    print(f"Simulating {len(landfall.SCHEDULE)} observations; a first run also compiles kernels.", file=sys.stderr)
    with tempfile.TemporaryDirectory(prefix="eyewall-demo-") as folder:
        paths = [landfall.write_advisory(Path(folder))]
        paths += (path for files in landfall.write_observations(Path(folder)) for path in files)
        results = report(analyze(list(map(str, paths)), context), context.products, WindDisplay(), as_json)
    if not as_json:
        print("\n" + score_table(score(landfall.STORM, of_kind(Fix, results), of_kind(Analysis, results))), end="")
    raise typer.Exit(options.EXIT_FAILED if of_kind(Rejection, results) else 0)
