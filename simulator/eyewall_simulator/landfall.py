"""A typhoon's last day at sea, as the files that a bureau would receive."""

import csv
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from importlib import import_module
from pathlib import Path

from eyewall_simulator.radar.files import write_nexrad
from eyewall_simulator.radar.scan import Radar, scan
from eyewall_simulator.storm import Storm

LANDFALL = datetime(2026, 8, 9, 12, tzinfo=UTC)
# On the east coast of Taiwan, deepening to the last.
STORM = Storm(23.3, 121.45, LANDFALL, tangential_ms=54.0, motion_u_ms=-5.0, motion_v_ms=2.0, deepening_ms_per_h=0.5)
RADAR = Radar(23.99, 121.62, rays=360, gates=800, melting_level_m=4800.0)
ADVISORY_ERROR_KM = (18.0, -17.0)
# The hours before landfall at which each sensor sees the storm.
_HOURS = {
    "infrared": (18, 15, 12, 9, 6, 3),
    "sounder": (16.5, 7.5),
    "scatterometer": (17, 10.5),
    "radar": (5, 4, 3, 2, 1, 0),
}
SCHEDULE = sorted((LANDFALL - timedelta(hours=h), sensor) for sensor, hours in _HOURS.items() for h in hours)


def write_advisory(folder: Path) -> Path:
    """Positions only, and 25 km off, so that no result can owe its accuracy to them."""
    path = folder / "advisory.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["storm", "name", "time", "lat", "lon"])
        for point in STORM.advisory(*ADVISORY_ERROR_KM).points:
            position = f"{point.latitude:.2f}", f"{point.longitude:.2f}"
            writer.writerow([STORM.storm_id, STORM.name, point.time.isoformat(), *position])
    return path


def write_observations(folder: Path) -> Iterator[list[Path]]:
    """Writes one observation of `SCHEDULE` at a time, and gives its files."""
    for seed, (time, sensor) in enumerate(SCHEDULE):
        yield write_observation(sensor, time, folder, seed)


def write_observation(sensor: str, time: datetime, folder: Path, seed: int = 0) -> list[Path]:
    if sensor == "radar":
        return [write_nexrad(scan(STORM, RADAR, time, seed).volume, folder)]
    return list(import_module(f"eyewall_simulator.{sensor}.observe").write_observation(STORM, time, folder, seed))
