"""Records as GeoJSON (RFC 7946)."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from eyewall_fusion.exchange.rows import Row

Position = list[float]


def to_geojson(fixes: Iterable[Row], analyses: Sequence[Row]) -> str:
    """A point for each fix and analysis, and a line for each storm's track. The property `kind` tells them apart."""
    tracks: dict[str, list[Position]] = defaultdict(list)
    for row in analyses:
        if row["latitude"] is not None:
            tracks[row["storm_id"]].append([row["longitude"], row["latitude"]])
    features = [_point("fix", row) for row in fixes] + [_point("analysis", row) for row in analyses]
    for storm_id, positions in tracks.items():
        if len(positions) > 1:
            features.append(_feature(_line(positions), {"kind": "track", "storm_id": storm_id}))
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _point(kind: str, row: Row) -> dict[str, Any]:
    geometry = (
        None if row["latitude"] is None else {"type": "Point", "coordinates": [row["longitude"], row["latitude"]]}
    )
    return _feature(geometry, {"kind": kind} | {name: value for name, value in row.items() if value is not None})


def _feature(geometry: dict[str, Any] | None, properties: Row) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _line(positions: Sequence[Position]) -> dict[str, Any]:
    """Cut where it crosses 180°, or a map would draw it the long way round."""
    parts = [[positions[0]]]
    for (lon0, lat0), (lon1, lat1) in pairwise(positions):
        if abs(lon1 - lon0) > 180:
            edge = math.copysign(180.0, lon0)
            span = lon1 + 2 * edge - lon0
            latitude = round(lat0 + (lat1 - lat0) * ((edge - lon0) / span if span else 0.0), 4)
            parts[-1].append([edge, latitude])
            parts.append([[-edge, latitude]])
        parts[-1].append([lon1, lat1])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
