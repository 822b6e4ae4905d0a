"""A hundred radars on Kafka at their real pace: from a file's arrival in the folder until a gRPC client has its fix."""

import bz2
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import grpc
import numpy as np
import psutil

from benchmarks.on_kafka import deployment
from eyewall.sites import read_sites
from eyewall.v1.service_pb2 import WatchFixesRequest
from eyewall.v1.service_pb2_grpc import FixServiceStub
from scenarios.report import print_table, real_data
from stack.chaos.deployment import WORKERS, is_idle
from stack.process import LOOPBACK, free_port, wait_for
from stack.services import Service

RADARS, TYPHOONS = 100, 4
SCAN_PERIOD_S = 300
WARM_UPS = 2 * TYPHOONS
VOLUMES_WITH_PRODUCTS, VOLUMES_WITHOUT = 2 * RADARS + 1, 40
_SITES = ("Z9577", "Z9576")  # both scanned Lekima at 15:04
_VOLUME = "radar/lekima2019/Z_RADR_I_{}_20190809150400_O_DOR_SA_CAP.bin.bz2"
_TYPHOONS_APART_DEG = 15.0
_RADIAL_BYTES, _MILLISECONDS_AT = 2432, 28


@dataclass(frozen=True)
class Run:
    latencies_s: list[float]
    cpu_s: dict[str, float]  # for each volume, by process; with its children under "products"
    megabytes: dict[str, tuple[float, float]]  # the peaks of the run's two halves
    products: dict[str, float]  # by outcome
    bzip2_s: float


def site_name(number: int) -> str:
    return f"Z{8000 + number % RADARS}"


def _real_site(number: int) -> str:
    return _SITES[number % RADARS // TYPHOONS % len(_SITES)]


def _write_sites_and_tracks(folder: Path, inbox: Path) -> Path:
    """Lekima and its two radars, copied to the east: each typhoon has 25 radars, so multi-radar fixes are made too."""
    real = read_sites(str(real_data() / "radar/sites.csv"))
    rows = ["site,lat,lon,altitude_m"]
    for number in range(RADARS):
        site, east_deg = real[_real_site(number)], number % TYPHOONS * _TYPHOONS_APART_DEG
        rows.append(f"{site_name(number)},{site.latitude},{site.longitude + east_deg},{site.altitude_m}")
    (sites := folder / "sites.csv").write_text("\n".join(rows))
    rows = [f"WP0{k + 1}2019,2019-08-09T15:00Z,28.0,{121.7 + k * _TYPHOONS_APART_DEG}" for k in range(TYPHOONS)]
    (inbox / "tracks.csv").write_text("\n".join(["storm,time,lat,lon", *rows]))
    return sites


def run(products: bool, volumes: int) -> Run:
    numbers = range(WARM_UPS, WARM_UPS + volumes)
    for number in range(numbers.stop):
        _packed(_real_site(number), number // RADARS)
    with deployment() as (broker, services):
        folder, port = services.logs.parent, free_port()
        (inbox := folder / "inbox").mkdir()
        settings = {"grpc_port": port, "products_url": folder / "products" if products else ""}
        settings["sites_file"] = _write_sites_and_tracks(folder, inbox)
        processes = {name: services.start(name, "run", name, **settings) for name in WORKERS}  # type: ignore[arg-type]
        processes["watch"] = services.start("watch", "watch", inbox, watch_settle_seconds=0)
        for process in processes.values():
            process.wait_ready()
        wait_for(lambda: next(broker.read_all("storms"), None) and is_idle(broker), "the tracks")

        received: dict[str, float] = {}
        sent: dict[str, float] = {}
        with grpc.insecure_channel(f"{LOOPBACK}:{port}", options=[("grpc.enable_http_proxy", 0)]) as channel:
            threading.Thread(target=_listen, args=(channel, received), daemon=True).start()
            for number in range(WARM_UPS):
                _deliver(inbox, number)
            wait_for(lambda: len(received) == WARM_UPS and is_idle(broker), "the first fixes")
            time.sleep(15.0)  # for their products, and the broker's own start
            before, start, memory, bzip2_s = _cpu_s(processes), time.monotonic(), [], []
            for step, number in enumerate(numbers):
                time.sleep(max(start + step * SCAN_PERIOD_S / RADARS - time.monotonic(), 0))
                sent |= _deliver(inbox, number)
                time.sleep(0.8 * SCAN_PERIOD_S / RADARS)
                memory.append([_resident_mb(process) for process in processes.values()])
                if step % 8 == 0:  # a shared machine's speed drifts, so the yardstick is timed all along
                    bzip2_s.append(_bzip2_s(_packed(_real_site(step // 2), 0)[1]))
            wait_for(lambda: len(received) == numbers.stop, "the last fixes", 600)
        halves = [half.max(axis=0) for half in np.array_split(np.array(memory), 2)]
        return Run(
            [received[name] - when for name, when in sent.items()],
            {name: (seconds - before[name]) / volumes for name, seconds in _cpu_s(processes).items()},
            dict(zip(processes, zip(*halves, strict=True), strict=True)),
            {
                outcome: sum(
                    process.metric("eyewall_products_total", outcome=outcome) for process in processes.values()
                )
                for outcome in ("written", "thinned", "failed")
            },
            float(np.mean(bzip2_s)),
        )


@cache
def _packed(site: str, scan: int) -> tuple[bytes, bytes]:
    """The first radial, which names the site, and the others, packed once; as if scanned so many periods later."""
    content = bytearray(bz2.decompress((real_data() / _VOLUME.format(site)).read_bytes()))
    milliseconds = np.ndarray(len(content) // _RADIAL_BYTES, "<u4", content, _MILLISECONDS_AT, (_RADIAL_BYTES,))
    milliseconds += 1000 * SCAN_PERIOD_S * scan
    return bytes(content[:_RADIAL_BYTES]), bz2.compress(content[_RADIAL_BYTES:])


def _deliver(inbox: Path, number: int) -> dict[str, float]:
    """Gives the file's name, and when it arrived."""
    site, path = _real_site(number), inbox / f"{number}.bin.bz2"
    first, rest = _packed(site, number // RADARS)
    partial = path.with_suffix(".part")
    partial.write_bytes(bz2.compress(first.replace(site.encode(), site_name(number).encode())) + rest)
    arrived = time.monotonic()
    partial.rename(path)
    return {path.name: arrived}


def _listen(channel: grpc.Channel, received: dict[str, float]) -> None:
    with suppress(grpc.RpcError):  # the channel is closed at the end
        for change in FixServiceStub(channel).WatchFixes(WatchFixesRequest(after_sequence=0)):
            received.setdefault(Path(change.fix.inputs[0]).name, time.monotonic())


def _bzip2_s(packed: bytes) -> float:
    start = time.thread_time()
    bz2.decompress(packed)
    return time.thread_time() - start


def _cpu_s(processes: dict[str, Service]) -> dict[str, float]:
    running = {name: psutil.Process(process.pid) for name, process in processes.items()}
    products_s = sum(sum(child.cpu_times()[:2]) for process in running.values() for child in process.children())
    return {name: sum(process.cpu_times()[:2]) for name, process in running.items()} | {"products": products_s}


def _resident_mb(process: Service) -> float:
    parent = psutil.Process(process.pid)
    return sum(each.memory_info().rss for each in (parent, *parent.children())) / 1e6


def report(bare: Run, drawn: Run) -> None:
    rows = []
    for name, own in (("none", bare), ("written", drawn)):
        percentiles = (f"{value:.2f}" for value in np.percentile(own.latencies_s, [50, 99, 100]))
        lost = (f"{own.products[outcome]:.0f}" for outcome in ("thinned", "failed"))
        rows.append([name, len(own.latencies_s), *percentiles, *lost])
    header = ["Products", "Volumes", "p50, s", "p99, s", "Worst, s", "Products thinned", "Products failed"]
    print_table(f"{RADARS} radars, a volume every {SCAN_PERIOD_S} s: file arrival to gRPC", header, rows)
    rows = []
    for name in drawn.cpu_s:
        peaks = " → ".join(f"{megabytes:.0f}" for megabytes in drawn.megabytes.get(name, ()))
        rows.append([name, f"{bare.cpu_s[name]:.2f}", f"{drawn.cpu_s[name]:.2f}", peaks])
    rows.append(["All", *(f"{sum(own.cpu_s.values()):.2f}" for own in (bare, drawn)), ""])
    rows.append(["bzip2 alone", *(f"{own.bzip2_s:.2f}" for own in (bare, drawn)), ""])
    print_table("What a volume costs", ["Process", "CPU, s", "With products", "Peak MB, first half → second"], rows)


if __name__ == "__main__":
    report(run(False, VOLUMES_WITHOUT), run(True, VOLUMES_WITH_PRODUCTS))
