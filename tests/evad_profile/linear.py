"""Volumes of an exactly linear wind."""

from datetime import UTC, datetime

import numpy as np

from eyewall.radar.beam import beam_height_m, ground_range_m, local_elevation_deg
from eyewall.radar.volume import Moment, Sweep, Volume

TIME = datetime(2026, 8, 9, tzinfo=UTC)
PAPER_GRADIENT = (-0.3e-3, -1.5e-3, 1.0e-3, -1.0e-3)


def rain(dbz, height_m):
    return 4.32 * (10 ** (dbz / 10)) ** 0.052 * np.exp(0.4 * height_m / 9600)


def linear_volume(
    elevations=range(1, 21), gradient=lambda z: PAPER_GRADIENT, dbz=lambda x, y, z: 30 + 0 * x, fall=rain, spoil=None
):
    """10 m/s each way at the radar. `spoil(velocity, azimuth, elevation)` may change a sweep in place."""
    azimuth, range_m = np.arange(360) + 0.5, 250.0 * np.arange(260) + 125
    sin, cos = np.sin(np.radians(azimuth))[:, None], np.cos(np.radians(azimuth))[:, None]
    sweeps = []
    for elevation in elevations:
        r, z = ground_range_m(range_m, elevation), beam_height_m(range_m, elevation)
        slope, x, y = np.radians(local_elevation_deg(range_m, elevation)), r * sin, r * cos
        ux, uy, vx, vy = gradient(z)
        echo = dbz(x, y, z)
        velocity = ((10 + ux * x + uy * y) * sin + (10 + vx * x + vy * y) * cos) * np.cos(slope)
        velocity -= fall(echo, z) * np.sin(slope)
        if spoil:
            spoil(velocity, azimuth, elevation)
        rays = np.full(360, float(elevation)), np.zeros(360), np.full(360, np.nan)
        moments = Moment(velocity.astype(np.float32)), Moment(echo.astype(np.float32))
        sweeps.append(Sweep(float(elevation), 125.0, 250.0, azimuth, *rays, *moments))
    return Volume("TEST", TIME, 20.0, 120.0, 0.0, tuple(sweeps))
