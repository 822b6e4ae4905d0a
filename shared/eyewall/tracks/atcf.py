"""ATCF a-decks (advisories and forecasts) and b-decks (best tracks)."""

import logging
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

from eyewall.io.notation import parse_time, plain
from eyewall.physics.constants import KNOT_MS, NAUTICAL_MILE_KM
from eyewall.tracks.entries import Entry, known, parse_lines, signed_degrees, to_tracks
from eyewall.tracks.storm_ids import storm_ids
from eyewall.tracks.track import Track

log = logging.getLogger(__name__)

_SIGNATURE = re.compile(r"\s*[A-Za-z]{2}\s*,\s*\d{1,2}\s*,(?:\s*\d{10}_\w+\s*,)?\s*\d{10}\s*,")
_OFFICIAL = ("OFCL", "JTWC")
# Other warning centres, by their WMO call signs, in rising order of trust. Their forecasts stand in for the official.
_AGENCIES = (
    "RPMM",
    "RCTP",
    "VHHH",
    "RKSL",
    "BABJ",
    "NZKL",
    "AMMC",
    "ABRF",
    "ADRM",
    "APRF",
    "NFFN",
    "FMEE",
    "DEMS",
    "RJTD",
    "PGTW",
)
_ANALYSED = (*_AGENCIES, *_OFFICIAL, "WRNG", "CARQ", "BEST")  # in rising order of trust
_COLUMNS = 28


@dataclass(frozen=True)
class _Line:
    basin: str
    number: int
    cycle: datetime
    technique: str
    lead_h: int
    entry: Entry
    minutes: int  # in a best track; in other decks this column numbers the technique

    @property
    def trust(self) -> tuple[int, int, bool]:
        rank = _ANALYSED.index(self.technique) if self.technique in _ANALYSED else -1
        return rank, self.lead_h, self.entry.vmax_ms is not None


def is_deck(text: str) -> bool:
    return any(_SIGNATURE.match(_with_commas(line)) for line in text.split("\n"))


def _with_commas(line: str) -> str:
    """A deck that was corrected in a spreadsheet may come back quoted, or with tabs or semicolons."""
    line = line.replace('"', "")
    return line if "," in line else re.sub(r"[;\t]", ",", line)


def read(text: str, name: str) -> list[Track]:
    """The analysed positions, continued by the newest official forecast, or else another agency's."""
    decks: dict[tuple[str, int], list[_Line]] = defaultdict(list)
    models: set[str] = set()  # the other techniques that forecast
    for line in parse_lines(text, name, partial(_parse, models=models)):
        decks[line.basin, line.number].append(line)
    if models and not any(line.lead_h > 0 for lines in decks.values() for line in lines):
        log.warning(
            "%s: it has no agency's forecast, and those of %s are not used", name, ", ".join(sorted(models)[:5])
        )
    storms: dict[str, list[_Line]] = defaultdict(list)
    for (basin, number), lines in decks.items():
        ids = storm_ids(basin, number, (line.cycle for line in lines), name)
        for line in lines:
            storms[ids[line.cycle]].append(_with_minutes(line, models))
    return to_tracks(
        line.entry.model_copy(update={"storm": storm}) for storm, lines in storms.items() for line in _choose(lines)
    )


def _with_minutes(line: _Line, models: set[str]) -> _Line:
    """Best tracks go by BEST, or by B and an agency's letters, such as BCMA."""
    if not line.technique.startswith("B") or line.technique in {*models, *_AGENCIES}:
        return line
    return replace(
        line, entry=line.entry.model_copy(update={"time": line.entry.time + timedelta(minutes=line.minutes)})
    )


def _choose(lines: list[_Line]) -> list[_Line]:
    """The lines that make the track, least trusted first."""
    past = [line for line in lines if line.lead_h <= 0]
    # A model's starting point stands in only where no agency gives a position at all.
    own = [line for line in past if line.technique in _ANALYSED and line.technique not in _AGENCIES]
    analysed = own or [line for line in past if line.technique in _AGENCIES] or past
    end = max((line.entry.time for line in analysed), default=None)
    forecasts = [line for line in lines if line.lead_h > 0 and (end is None or line.entry.time > end)]
    best = max(forecasts, key=lambda line: (line.technique in _OFFICIAL, line.cycle, line.trust[0]), default=None)
    ahead = [line for line in forecasts if best and (line.technique, line.cycle) == (best.technique, best.cycle)]
    return sorted(analysed, key=lambda line: line.trust) + ahead


def _parse(line: str, models: set[str]) -> _Line | None:
    cells = [cell.strip() for cell in plain(_with_commas(line)).split(",")]
    if not re.fullmatch("[A-Za-z]{2}", cells[0]):
        raise ValueError(f"{cells[0]!r} is not a basin")
    if "_" in cells[2]:  # a genesis tracker's own id of the storm
        del cells[2]
    technique, lead_h = cells[4].upper(), int(cells[5] or 0)
    if lead_h > 0 and technique not in (*_OFFICIAL, *_AGENCIES):
        models.add(technique)
        return None
    latitude, longitude = signed_degrees(cells[6], 10), signed_degrees(cells[7], 10)
    if latitude == longitude == 0:
        raise ValueError("its position is 0")
    cells += [""] * _COLUMNS
    cycle = parse_time(cells[2])
    pressure = known(cells[9])
    entry = Entry(
        storm=cells[0],
        name=cells[27],
        time=cycle + timedelta(hours=lead_h),
        lat=latitude,
        lon=longitude,
        vmax_ms=known(cells[8], KNOT_MS),
        mslp_hpa=None if pressure == 9999 else pressure,
        rmw_km=known(cells[19], NAUTICAL_MILE_KM),
        forecast=lead_h > 0,
        outer_isobar_hpa=known(cells[17]),
        outer_isobar_km=known(cells[18], NAUTICAL_MILE_KM),
    )
    return _Line(
        cells[0].upper(), int(cells[1]), cycle, technique, lead_h, entry, int(cells[3]) if cells[3].isdigit() else 0
    )
