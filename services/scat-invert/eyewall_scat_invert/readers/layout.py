"""What every reader ends with: checking a swath's cells, and keeping those that have a place and a time."""

from typing import Any

import numpy as np

from eyewall.errors import Rejected
from eyewall.geodesy import distance_km, wrap_longitude
from eyewall.v1.outcome_pb2 import Reason
from eyewall_scat_invert.swath import Backscatter, Band, Solutions, Swath, Winds, take

# An orbit of ASCAT at 6.25 km has 1.06 million.
MAX_CELLS = 1_200_000
_CELL_KM = (1.0, 150.0)
_USUAL_CELL_KM = 25.0
_YEARS_S = (0.0, 4.2e9)  # 1970 to 2100


def check_size(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise Rejected(Reason.REASON_TOO_LARGE, f"{name}: it has over the limit of {MAX_CELLS:,} wind cells")


def by_cell(values: np.ndarray) -> np.ndarray:
    """(row, cell, ...) as (cell, ...)."""
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


def make_swath(
    name: str,
    platform: str,
    band: Band,
    place: tuple[np.ndarray, np.ndarray],
    measured: Backscatter | Solutions | Winds,
    truncated: bool = False,
    **cells: Any,
) -> Swath:
    """`place` is each cell's row and column, and `cells` the other arrays of `Swath`."""
    row, column = place
    seconds, latitude, longitude = cells["seconds"], cells["latitude"], cells.pop("longitude")
    known = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360) & (seconds > _YEARS_S[0]) & (seconds < _YEARS_S[1])
    if not known.any():
        raise Rejected(Reason.REASON_INVALID_VALUE, f"{name}: no wind cell has both a position and a time")
    beside = known[1:] & known[:-1] & (np.diff(column) == 1)
    steps = distance_km(latitude[:-1][beside], longitude[:-1][beside], latitude[1:][beside], longitude[1:][beside])
    cell_km = round(float(np.median(steps)), 1) if steps.size else _USUAL_CELL_KM
    if not _CELL_KM[0] <= cell_km <= _CELL_KM[1]:
        detail = f"{name}: its cells are {cell_km:g} km apart, outside {_CELL_KM[0]:g} to {_CELL_KM[1]:g} km"
        raise Rejected(Reason.REASON_INVALID_VALUE, detail)
    shape = int(row.max()) + 1, int(column.max()) + 1
    check_size(name, shape[0] * shape[1])
    cells.update(longitude=wrap_longitude(longitude), measured=measured, truncated=truncated)
    return take(Swath(platform, band, cell_km, shape, row, column, **cells), np.flatnonzero(known))


def grid_places(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    return np.divmod(np.arange(shape[0] * shape[1]), shape[1])
