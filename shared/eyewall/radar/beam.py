"""Where a radar beam goes under standard refraction (the 4/3 Earth of Doviak and Zrnić 1993, eq. 2.28)."""

from typing import Any

import numpy as np

from eyewall.geodesy import EARTH_RADIUS_KM

EFFECTIVE_RADIUS_M = 4.0 / 3.0 * EARTH_RADIUS_KM * 1000.0


def _across_and_up(range_m: Any, elevation_deg: Any) -> tuple[Any, Any]:
    elevation = np.radians(elevation_deg)
    return range_m * np.cos(elevation), EFFECTIVE_RADIUS_M + range_m * np.sin(elevation)


def beam_height_m(range_m: Any, elevation_deg: Any) -> Any:
    """Above the antenna."""
    return np.hypot(*_across_and_up(range_m, elevation_deg)) - EFFECTIVE_RADIUS_M


def ground_range_m(range_m: Any, elevation_deg: Any) -> Any:
    return EFFECTIVE_RADIUS_M * np.arctan2(*_across_and_up(range_m, elevation_deg))


def local_elevation_deg(range_m: Any, elevation_deg: Any) -> Any:
    """The beam's angle to the horizontal at the gate, which the Earth's curve makes steeper than at the radar."""
    return elevation_deg + np.degrees(np.arctan2(*_across_and_up(range_m, elevation_deg)))
