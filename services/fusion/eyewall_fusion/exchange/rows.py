"""Fixes and analyses as flat records, for CSV and GeoJSON."""

from typing import Any, Final

from eyewall.messages import enum_words, optional
from eyewall.v1.analysis_pb2 import Analysis
from eyewall.v1.fix_pb2 import Fix, Source
from eyewall.v1.quality_pb2 import QualityFlag

Row = dict[str, Any]

_DECIMALS = {"latitude": 4, "longitude": 4}
ESTIMATE_FIELDS: Final = (
    "latitude",
    "longitude",
    "position_error_km",
    "vmax_ms",
    "vmax_error_ms",
    "mslp_hpa",
    "mslp_error_hpa",
    "rmw_km",
)
_QUADRANTS = ("ne", "se", "sw", "nw")
_RADII = [f"r{threshold_kt}_{quadrant}_km" for threshold_kt in (34, 50, 64) for quadrant in _QUADRANTS]


def fix_row(fix: Fix, excluded: bool = False) -> Row:
    source = enum_words(Source.Name(fix.source))
    start = {"storm_id": fix.storm_id, "time": fix.time.ToJsonString(), "source": source, "platform": fix.platform}
    return start | _estimate(fix) | {"excluded": excluded, "suspect": fix.external.suspect, "id": fix.id}


def analysis_row(analysis: Analysis) -> Row:
    motion = {field: optional(analysis, field) for field in ("motion_u_ms", "motion_v_ms", "motion_error_ms")}
    end = {"alerts": "; ".join(alert.detail for alert in analysis.alerts), "id": analysis.id}
    return {"storm_id": analysis.storm_id, "time": analysis.time.ToJsonString()} | _estimate(analysis) | motion | end


def _estimate(result: Fix | Analysis) -> Row:
    values = {field: optional(result, field) for field in ESTIMATE_FIELDS}
    row: Row = {field: value and round(value, _DECIMALS.get(field, 2)) for field, value in values.items()}
    row |= dict.fromkeys(_RADII)
    cut: set[str] = set()
    for radius in sorted(result.wind_radii, key=lambda radius: radius.quadrant):  # whole circles first
        for quadrant in [_QUADRANTS[radius.quadrant - 1]] if radius.quadrant else _QUADRANTS:
            if (column := f"r{radius.threshold_kt}_{quadrant}_km") in row:
                row[column] = round(radius.radius_km, 1)
                (cut.add if radius.cut_by_swath or radius.cut_by_land else cut.discard)(column)
    row["radii_lower_bounds"] = " ".join(column for column in _RADII if column in cut)
    row["flags"] = "; ".join(enum_words(QualityFlag.Name(f)) for f in result.flags if f in QualityFlag.values())
    return row


FIX_COLUMNS = tuple(fix_row(Fix()))
ANALYSIS_COLUMNS = tuple(analysis_row(Analysis()))
