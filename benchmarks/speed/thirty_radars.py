"""Thirty radars on Kafka: from a file's arrival in the watched folder until a gRPC client has its fix."""

import bz2
import shutil
import threading
import time
from functools import cache
from pathlib import Path

import grpc
import numpy as np
import psutil

from benchmarks.on_kafka import LEKIMA, LEKIMA_TRACK, deployment
from benchmarks.report import print_table, real_data
from eyewall.sites import read_sites
from eyewall.v1.service_pb2 import WatchFixesRequest
from eyewall.v1.service_pb2_grpc import FixServiceStub
from stack.chaos.deployment import WORKERS, is_idle
from stack.process import LOOPBACK, free_port, wait_for
from stack.services import Service

RADARS = 30
SCAN_PERIOD_S = 300.0
WARM_UPS = 3
_RADIAL_BYTES = 2432
# Whether pictures and netCDF are written, how many times each radar reports, and how much faster than real time.
RUNS = ((False, 2, 5.0), (True, 1, 2.0))


def site_name(number: int) -> str:
    return f"Z{8000 + number}"


def run(products: bool, rounds: int, speed_up: float) -> tuple[list[float], list[list[str]]]:
    """Every volume is Lekima's, so every radar has a typhoon in view. Gives the latencies, and each process's costs."""
    count = WARM_UPS + RADARS * rounds
    site = read_sites(str(real_data() / "radar/sites.csv"))["Z9577"]
    with deployment() as (broker, services):
        folder, port = services.logs.parent, free_port()
        (inbox := folder / "inbox").mkdir()
        # A site of its own for each volume, or the watcher would know it for one that it has seen.
        rows = "".join(f"{site_name(number)},{site.latitude},{site.longitude}\n" for number in range(count))
        (sites := folder / "sites.csv").write_text("site,lat,lon\n" + rows)
        settings = {"sites_file": sites, "grpc_port": port, "products_url": folder / "products" if products else ""}
        processes = {name: services.start(name, "run", name, **settings) for name in WORKERS}  # type: ignore[arg-type]
        processes["watch"] = services.start("watch", "watch", inbox, watch_settle_seconds=0)
        shutil.copy(real_data() / LEKIMA_TRACK, inbox)
        for process in processes.values():
            process.wait_ready()
        wait_for(lambda: next(broker.read_all("storms"), None) and is_idle(broker), "the track")

        received: dict[str, float] = {}
        sent: dict[str, float] = {}
        with grpc.insecure_channel(f"{LOOPBACK}:{port}", options=[("grpc.enable_http_proxy", 0)]) as channel:
            threading.Thread(target=_listen, args=(channel, received), daemon=True).start()
            for number in range(WARM_UPS):
                _deliver(inbox, number)
            wait_for(lambda: len(received) == WARM_UPS and is_idle(broker), "the first fixes")
            cpu_before, start = {name: _cpu_s(process) for name, process in processes.items()}, time.monotonic()
            for step, number in enumerate(range(WARM_UPS, count)):
                time.sleep(max(start + step * SCAN_PERIOD_S / RADARS / speed_up - time.monotonic(), 0))
                sent[site_name(number)] = _deliver(inbox, number)
            wait_for(lambda: len(received) == count, "the last fixes", 600)
        costs = [
            [name, f"{(_cpu_s(process) - cpu_before[name]) / len(sent):.2f}", f"{_resident_mb(process):.0f}"]
            for name, process in processes.items()
        ]
    return [received[name] - when for name, when in sent.items()], costs


@cache
def _lekima() -> tuple[bytes, bytes]:
    """The first radial, which names the site, and the others, packed once."""
    content = bz2.decompress((real_data() / LEKIMA).read_bytes())
    return content[:_RADIAL_BYTES], bz2.compress(content[_RADIAL_BYTES:])


def _deliver(inbox: Path, number: int) -> float:
    (first, rest), path = _lekima(), inbox / f"{site_name(number)}.bin.bz2"
    partial = path.with_suffix(".part")
    partial.write_bytes(bz2.compress(first.replace(b"Z9577", site_name(number).encode())) + rest)
    arrived = time.monotonic()
    partial.rename(path)
    return arrived


def _listen(channel: grpc.Channel, received: dict[str, float]) -> None:
    try:
        for change in FixServiceStub(channel).WatchFixes(WatchFixesRequest(after_sequence=0)):
            received.setdefault(change.fix.platform, time.monotonic())
    except grpc.RpcError:
        return  # the channel was closed


def _cpu_s(process: Service) -> float:
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def _resident_mb(process: Service) -> float:
    return psutil.Process(process.pid).memory_info().rss / 1e6


def main() -> None:
    latencies, costs = [], []
    for products, rounds, speed_up in RUNS:
        seconds, cost = run(products, rounds, speed_up)
        percentiles = (f"{value:.2f}" for value in np.percentile(seconds, [50, 99]))
        latencies.append(["written" if products else "none", len(seconds), f"{speed_up:g}×", *percentiles])
        costs.append(cost)
    header = ["Products", "Volumes", "Pace", "p50, s", "p99, s (aim: 3)"]
    print_table(f"{RADARS} radars, a volume every 5 minutes: file arrival to gRPC", header, latencies)
    header = ["Process", "CPU s a volume", "MB", "CPU s with products", "MB with products"]
    print_table("What a volume costs", header, ([*bare, *drawn[1:]] for bare, drawn in zip(*costs, strict=True)))


if __name__ == "__main__":
    main()
