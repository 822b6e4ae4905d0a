"""Radar file to fix, beside Py-ART and bzip2; the whole command; and larger volumes."""

import bz2
import os
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eyewall.context import Context
from eyewall.geodesy import from_local_km
from eyewall.radar.cfradial import write_cfradial
from eyewall.radar.volume import Volume
from eyewall_radar_ingest.read import read_volume
from eyewall_simulator.radar.files import write_nexrad
from eyewall_simulator.radar.scan import Radar, scan
from eyewall_simulator.storm import Storm
from scenarios.pipeline import run_files, storm_at
from scenarios.real_radar import CHAIN, FAR_CENTRE, WITH_CENTRE, advisories, files, sites
from scenarios.report import median_seconds, print_table, real_data

LEKIMA = "Lekima, Z9577 16:29"
_TURNS = 15
# A child inherits its parent's peak memory, so a small go-between starts the command and reports on it.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""


def bzip2_streams(path: Path) -> list[bytes]:
    """The whole of a .bz2 file, or the records of a NEXRAD archive."""
    data, streams, at = path.read_bytes(), [], 24
    if data.startswith(b"BZh"):
        return [data]
    while at < len(data):
        size = abs(struct.unpack_from(">i", data, at)[0])
        streams.append(data[at + 4 : at + 4 + size])
        at += 4 + size
    return streams


def decompress(streams: list[bytes]) -> None:
    for stream in streams:
        bz2.decompress(stream)


def seconds(work: Callable[[], object], repeats: int) -> np.ndarray:
    """Wall time and CPU time, once warm."""
    work()
    start = time.process_time()
    wall_s = median_seconds(work, repeats)
    return np.array([wall_s, (time.process_time() - start) / (repeats + 1)])


def once(work: Callable[[], object]) -> np.ndarray:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return np.array([time.perf_counter() - wall, time.process_time() - cpu])


def beside_bzip2(chain: Callable[[], object], path: Path) -> np.ndarray:
    """The chain's wall and CPU time, and bzip2's. They take turns, so that a change in the machine's pace hits both."""
    floor = partial(decompress, bzip2_streams(path))
    return np.median([[once(chain), once(floor)] for _ in range(_TURNS)], axis=0)


def pyart_analysis(radar: Any, velocity: str, reflectivity: str) -> None:
    import pyart

    radar.add_field("unfolded", pyart.correct.dealias_region_based(radar, vel_field=velocity))
    pyart.map.grid_from_radars(
        radar,
        grid_shape=(8, 241, 241),
        grid_limits=((1000.0, 8000.0), (-120_000.0, 120_000.0), (-120_000.0, 120_000.0)),
        fields=["unfolded", reflectivity],
        weighting_function="Barnes2",
    )


def pyart_seconds(path: Path, volume: Volume, floor_s: np.ndarray, scratch: Path) -> np.ndarray:
    os.environ["PYART_QUIET"] = "1"
    import pyart

    if path.suffix != ".bz2":
        return once(lambda: pyart_analysis(pyart.io.read_nexrad_archive(str(path)), "velocity", "reflectivity"))
    # Py-ART has no CINRAD reader, so it is handed the volume ready read and charged only for bzip2.
    write_cfradial(volume, scratch / "peer.nc")
    return floor_s + once(partial(pyart_analysis, pyart.io.read_cfradial(str(scratch / "peer.nc")), "VRADH", "DBZH"))


def command_cost(path: Path, volume: Volume, guess: tuple[float, float], scratch: Path, *options: str) -> list[str]:
    """Wall time, CPU time and peak memory of `eyewall analyze`: the best of three runs."""
    storms = scratch / "storms.csv"
    storms.write_text(f"storm,time,lat,lon\nWP012026,{volume.time:%Y-%m-%dT%H:%M:%S}Z,{guess[0]},{guess[1]}\n")
    command = [sys.executable, "-m", "eyewall_cli", "analyze", str(path), "--storms", str(storms), *options]
    runs = [subprocess.check_output([sys.executable, "-c", _MEASURE, *command]).split() for _ in range(3)]
    wall_s, cpu_s, megabytes = np.array(runs, float).min(axis=0)
    return [f"{wall_s:.2f}", f"{cpu_s:.2f}", f"{megabytes:.0f}"]


def real_volumes(data: Path, scratch: Path) -> None:
    chain_rows, command_rows = [], []
    for name in ("KLBB", LEKIMA):
        (path,) = files(data, name)
        volume = read_volume(path, sites(data))
        # In range, and at Lekima's centre.
        latitude, longitude = map(float, from_local_km(volume.latitude, volume.longitude, 79.0, 34.0))
        context = Context(storm_at(volume.time, latitude, longitude), sites(data))
        chain = partial(run_files, [path], CHAIN, context)
        outcome = type(chain()[-1]).__name__.lower()
        ours_s, floor_s = beside_bzip2(chain, path)
        peer_s = pyart_seconds(path, volume, floor_s, scratch)
        for clock, ours, floor, peer in zip(("wall", "CPU"), ours_s, floor_s, peer_s, strict=True):
            times = (f"{s:.2f}" for s in (ours, floor, peer))
            chain_rows.append([name, outcome, clock, *times, f"{peer / ours:.1f}", f"{ours / floor:.1f}"])
        option = ("--sites", str(data / "radar" / "sites.csv"))
        command_rows.append([name, *command_cost(path, volume, (latitude, longitude), scratch, *option)])
    header = ["Volume", "Ends in", "Clock", "Eyewall, s", "bzip2, s", "Py-ART, s", "Times faster", "Times the floor"]
    print_table("Radar file to fix, warm, beside Py-ART's read, dealias and grid", header, chain_rows)
    print_table("`eyewall analyze` on one volume", ["Volume", "Wall, s", "CPU, s", "Peak memory, MB"], command_rows)


def readers(data: Path) -> None:
    import pyart
    import xradar

    (path,) = files(data, "KLBB")
    moments = ["velocity", "reflectivity"]

    def with_xradar() -> None:
        for sweep in xradar.io.open_nexradlevel2_datatree(str(path)).children.values():
            for name in {"VRADH", "DBZH"} & set(sweep.data_vars):
                sweep[name].load()

    ways: dict[str, Callable[[], object]] = {
        "Eyewall": partial(read_volume, path, {}),
        "Py-ART": partial(pyart.io.read_nexrad_archive, str(path), include_fields=moments),
        "xradar": with_xradar,
    }
    rows = ([name, *(f"{s:.2f}" for s in seconds(way, 2))] for name, way in ways.items())
    print_table("Reading KLBB's velocity and reflectivity", ["Reader", "Wall, s", "CPU, s"], rows)


def every_storm(data: Path) -> None:
    rows = []
    for name in (*WITH_CENTRE, *FAR_CENTRE):
        path, *others = files(data, name)
        if others or path.suffix != ".bz2":
            continue
        chain = partial(run_files, [path], CHAIN, Context(advisories(data, name), sites(data)))
        outcome = type(chain()[-1]).__name__.lower()
        (wall_s, cpu_s), (floor_s, _) = beside_bzip2(chain, path)
        rows.append([name, outcome, *(f"{s:.2f}" for s in (wall_s, cpu_s, floor_s)), f"{wall_s / floor_s:.1f}"])
    header = ["Volume", "Ends in", "Wall, s", "CPU, s", "bzip2, s", "Times the floor"]
    print_table("Every bzip2 volume of a storm, file to fix", header, rows)


def larger_volumes(scratch: Path) -> None:
    storm, rows = Storm(), []
    usual = Radar(22.5, 122.5)
    fine: dict[str, Any] = {"rays": 720, "gates": 1840, "gate_spacing_m": 125.0}
    many_deg = tuple(np.geomspace(0.5, 19.5, 23).round(2).tolist())
    for radar in (usual, Radar(22.5, 122.5, **fine), Radar(22.5, 122.5, elevations_deg=many_deg, **fine)):
        volume = scan(storm, radar, storm.time).volume
        path = write_nexrad(volume, scratch)
        millions = sum(sweep.velocity.codes.size for sweep in volume.sweeps) / 1e6
        context = Context({storm.storm_id: storm.advisory()})
        wall_s, cpu_s = seconds(partial(run_files, [path], CHAIN, context), 1)
        megabytes = command_cost(path, volume, (storm.latitude, storm.longitude), scratch)[-1]
        rows.append([f"{millions:.1f}", f"{wall_s:.2f}", f"{cpu_s:.2f}", f"{cpu_s / millions:.3f}", megabytes])
    header = ["Million gates", "File to fix, s", "CPU, s", "CPU per million gates, s", "Command's peak memory, MB"]
    print_table("Simulated NEXRAD volumes of up to ten times the usual gates", header, rows)


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="eyewall-") as scratch:
        real_volumes(real_data(), Path(scratch))
        readers(real_data())
        every_storm(real_data())
        larger_volumes(Path(scratch))


if __name__ == "__main__":
    main()
