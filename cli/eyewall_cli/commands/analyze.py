import os
from typing import Annotated

import typer

from eyewall_cli import options


def command(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Files or folders of any supported kind.")],
    storms: options.StormsOption = None,
    sites: options.SitesOption = None,
    out: options.OutOption = None,
    as_json: options.JsonOption = False,
    units: options.UnitsOption = options.WindUnit.MS,
    averaging: options.AveragingOption = options.Averaging.ONE,
) -> None:
    """Turn radar and satellite files into fixes, wind profiles and an analysis per storm.

    Exits with 1 if a file was rejected; the others are still done. Results are stored if EYEWALL_DATABASE_URL is set.
    """
    context = options.make_context(storms, sites, out)

    from eyewall.v1.outcome_pb2 import Rejection
    from eyewall_cli.batch import IN_MEMORY, analyze
    from eyewall_cli.report import of_kind, report
    from eyewall_cli.tables import WindDisplay

    database_url = os.environ.get("EYEWALL_DATABASE_URL") or IN_MEMORY
    stream = analyze(paths, context, database_url, ignore=filter(None, (*(storms or ()), sites, out)))
    results = report(stream, context.products, WindDisplay(units, int(averaging)), as_json)
    raise typer.Exit(options.EXIT_FAILED if of_kind(Rejection, results) else 0)
