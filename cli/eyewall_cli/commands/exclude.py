import getpass
from typing import Annotated

import typer

from eyewall_cli.fusion_options import ServerOption, open_store
from eyewall_cli.options import bad_usage


def command(
    fix_id: Annotated[str, typer.Argument(help="As `eyewall export` or `eyewall latest --json` gives it.")],
    reason: Annotated[str, typer.Option(help="Why, for the record.")],
    restore: Annotated[bool, typer.Option("--restore", help="Bring an excluded fix back.")] = False,
    author: Annotated[str | None, typer.Option(help="Who decided. By default, your login name.")] = None,
    server: ServerOption = None,
    database: Annotated[
        str | None, typer.Option(metavar="URL", help="Change this database directly, where no fusion is running.")
    ] = None,
) -> None:
    """Take a fix out of the analyses, or bring it back. Either is recorded. Needs a write token in EYEWALL_TOKEN."""
    from eyewall.errors import Rejected
    from eyewall.v1.outcome_pb2 import Reason
    from eyewall.v1.service_pb2 import ExcludeFixRequest, RestoreFixRequest

    if server and database:
        bad_usage("give --server or --database, not both")
    author = author or getpass.getuser()
    if database:
        with open_store(database) as store:
            if store.fix(fix_id) is None:
                raise Rejected(Reason.REASON_INVALID_VALUE, f"no fix {fix_id!r} is known")
            store.set_excluded(fix_id, not restore, author, reason)
    else:
        from eyewall_fusion.api.client import connect

        method, request = ("RestoreFix", RestoreFixRequest) if restore else ("ExcludeFix", ExcludeFixRequest)
        with connect(server) as client:
            client.call(method, request(fix_id=fix_id, author=author, reason=reason))
    print(f"fix {fix_id} is {'restored' if restore else 'excluded'}")
