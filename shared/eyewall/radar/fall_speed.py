"""How fast the particles that a radar sees are falling."""

import math
from typing import Any

import numpy as np

LOG_Z_PER_DBZ = math.log(10.0) / 10.0  # powers of Z are several times faster as exponentials
DENSITY_SCALE_HEIGHT_M = 9600.0  # fits the mean tropical sounding up to 10 km


def density_ratio(height_m: Any) -> Any:
    """ρ / ρ0 at a height above sea level."""
    return np.exp(-height_m / DENSITY_SCALE_HEIGHT_M)


def rain_fall_speed_ms(reflectivity_dbz: Any, height_m: Any = 0.0) -> Any:
    """Vt = 4.32 Z^0.052 (ρ0/ρ)^0.4, positive downward, as both radar papers use it.

    >>> round(float(rain_fall_speed_ms(30.0)), 3)
    6.187
    """
    return 4.32 * np.exp(0.052 * LOG_Z_PER_DBZ * reflectivity_dbz) * density_ratio(height_m) ** -0.4
