"""An infrared image, whatever its format: when and from where it was taken, and how to cut a piece out."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from eyewall.errors import Skipped
from eyewall.v1.outcome_pb2 import Reason

# The method's temperatures are those of the window near 11 µm. Ozone bounds it below, water vapour above.
WINDOW_UM = (10.0, 11.7)
_MARGIN_PIXELS = 8


@dataclass(frozen=True)
class Cutout:
    """The pixels under some points, and each point's fractional place among them (NaN or outside if off them)."""

    temperature_k: np.ndarray  # NaN where missing
    rows: np.ndarray
    columns: np.ndarray


@dataclass(frozen=True)
class Image:
    platform: str
    time: datetime
    satellite_longitude: float | None  # of a geostationary satellite; None if the file does not say
    # Reads the pixels under 2-D arrays of latitude and longitude, and no others. None if there are none.
    cut: Callable[[np.ndarray, np.ndarray], Cutout | None]


def cut_out(
    read: Callable[[slice, slice], np.ndarray], shape: tuple[int, ...], rows: np.ndarray, columns: np.ndarray
) -> Cutout | None:
    """The block of an image of `shape` that holds these fractional rows and columns."""
    inside = (rows >= 0) & (rows <= shape[0] - 1) & (columns >= 0) & (columns <= shape[1] - 1)
    if not inside.any():
        return None
    down, across = (
        slice(max(int(index.min()) - _MARGIN_PIXELS, 0), min(int(index.max()) + _MARGIN_PIXELS + 1, size))
        for index, size in ((rows[inside], shape[0]), (columns[inside], shape[1]))
    )
    return Cutout(read(down, across), rows - down.start, columns - across.start)


def wrong_channel(found: str) -> Skipped:
    """The skip for a file that holds `found` and no window channel."""
    needed = f"the infrared window channel ({WINDOW_UM[0]:g} to {WINDOW_UM[1]:g} µm)"
    return Skipped(Reason.REASON_WRONG_CHANNEL, f"wrong channel: the file holds {found}, and the method needs {needed}")


def is_window(wavelength_um: float) -> bool:
    return WINDOW_UM[0] <= wavelength_um <= WINDOW_UM[1]
