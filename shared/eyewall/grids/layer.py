"""What every grid reader gives: layers, each one field at one time on a latitude-longitude grid."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from eyewall.errors import Rejected
from eyewall.v1.outcome_pb2 import Reason

# A global grid at 0.04°, which takes 160 MB.
MAX_GRID_POINTS = 41_000_000


class Field(Enum):
    MSLP_HPA = "sea-level pressure"
    SURFACE_TEMPERATURE_K = "surface temperature"
    WIND_MS = "10 m wind"  # complex: eastward + 1j * northward
    RAIN_MM_PER_H = "rain rate"


@dataclass(frozen=True)
class Raster:
    """Values as (latitude, longitude), NaN where missing. The axes may run either way, in any longitude convention."""

    latitude: np.ndarray
    longitude: np.ndarray
    values: np.ndarray
    seconds: np.ndarray | None = None  # after the layer's start, where each point has a time of its own


@dataclass(frozen=True)
class Layer:
    field: Field
    start: float  # seconds since 1970
    end: float
    load: Callable[[], Raster]
    rank: float = 0.0  # of two layers for one time the lower is better: a shorter forecast, a more fitting variable


def check_size(name: str, points: int) -> None:
    if points > MAX_GRID_POINTS:
        detail = f"{name}: its grid of {points:,} points is over the limit of {MAX_GRID_POINTS:,}"
        raise Rejected(Reason.REASON_TOO_LARGE, detail)
