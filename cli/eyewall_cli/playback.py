"""The simulated landfall, dropped into the folder of a `serve` one observation at a time."""

import os
import sys
import tempfile
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from eyewall.settings import Settings
from eyewall_cli.in_one_process import serve
from eyewall_cli.options import bad_usage
from eyewall_fusion.store import Store
from eyewall_simulator import landfall

_POLL_S = 0.25


def play(out: str | None) -> None:
    """Serves until SIGINT or SIGTERM."""
    settings, stopped = Settings(), threading.Event()
    if not settings.http_port:
        bad_usage("EYEWALL_HTTP_PORT is 0; the demo needs a port that it can name")
    host = f"[{settings.bind_address}]" if ":" in settings.bind_address else settings.bind_address
    with tempfile.TemporaryDirectory(prefix="eyewall-demo-") as scratch, ThreadPoolExecutor(1) as pool:
        (inbox := Path(scratch, "inbox")).mkdir()
        database_url = f"sqlite:///{Path(scratch, 'demo.db')}"
        # A simulated storm must never reach the database or the products of a real deployment.
        os.environ.update(
            EYEWALL_DATABASE_URL=database_url,
            EYEWALL_PRODUCTS_URL=out or str(Path(scratch, "products")),
            EYEWALL_DESK_SIMULATION="true",
            EYEWALL_LOG_LEVEL=os.environ.get("EYEWALL_LOG_LEVEL") or "WARNING",
        )
        Store.open(database_url).close()
        _say(f"Starting the desk at http://{host}:{settings.http_port}/ (a first run also compiles kernels).")
        feeding = pool.submit(_feed, inbox, database_url, stopped)
        feeding.add_done_callback(_say_if_failed)
        try:
            serve(str(inbox), (), None, None)
        finally:
            stopped.set()
        feeding.result()


def _feed(inbox: Path, database_url: str, stopped: threading.Event) -> None:
    """Each observation waits for the result of the one before, so that a slow machine plays the same story."""
    unwatched = inbox.parent
    _deliver([landfall.write_advisory(unwatched)], inbox)
    with Store.open(database_url) as store:
        for (time, sensor), paths in zip(landfall.SCHEDULE, landfall.write_observations(unwatched), strict=True):
            finished = len(store.outcomes())
            _deliver(paths, inbox)
            while len(store.outcomes()) == finished:
                if stopped.wait(_POLL_S):
                    return
            _say(f"{time:%Y-%m-%d %H:%M} {sensor}")
    _say("Landfall. The desk stays up until Ctrl-C.")


def _deliver(paths: list[Path], inbox: Path) -> None:
    for path in paths:
        path.replace(inbox / path.name)


def _say_if_failed(feeding: Future[None]) -> None:
    if error := feeding.exception():
        _say(f"The simulation failed: {error!r}")


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
