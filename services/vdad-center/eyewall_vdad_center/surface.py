"""The 1-minute wind at 10 m, from the wind that the radar sees aloft."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eyewall_vdad_center.level import Level
from eyewall_vdad_center.rings import HARMONICS

# The eyewall's wind at 10 m over its peak wind at each height. Dropsondes give 0.8 at 1.5 km and 0.9 at 3 km
# for the peak along a flight track (Franklin, Black and Valde 2003); a radar's beam smooths the low jet more.
_HEIGHTS_M = (10.0, 300.0, 2000.0, 3000.0, 5000.0, 7500.0)
_SURFACE_SHARES = (1.0, 0.85, 0.85, 0.9, 0.97, 1.1)
_SHARE_ERRORS = (0.1, 0.1, 0.1, 0.11, 0.15, 0.2)  # relative
_STRONGEST_EDDY = 1.5  # the largest of a ring's dozen independent eddies, in standard deviations
_TRUE_WAVENUMBER1 = 0.7  # the rest of what is measured is the radial wind's, or a ring that is off centre
_PEAK_ERROR_MS = 2.5  # the asymmetry and the flow across the beam are only partly seen
_UNSEEN_PEAK_ERROR = 0.1  # relative, where the peak may lie outside the echo


@dataclass(frozen=True)
class SurfaceWind:
    vmax_ms: float
    error_ms: float
    peak_ms: float  # over the ground, at the level's height
    share: float


def surface_share(height_m: Any) -> Any:
    return np.interp(height_m, _HEIGHTS_M, _SURFACE_SHARES)


def surface_wind(level: Level) -> SurfaceWind:
    """The ring mean, plus the side on which the mean flow and wavenumber 1 add to it, plus the eddies."""
    winds, rings, flow = level.winds, level.centre.rings, level.flow
    ring = winds.peak_ring
    # The flow blows along the ring a quarter turn before its own heading.
    lopsided = _TRUE_WAVENUMBER1 * winds.wavenumber1[ring] - 1j * level.spin * complex(flow.u_ms, flow.v_ms)
    eddies = rings.values[ring] - HARMONICS[:, :5] @ rings.harmonics[ring, :5]
    eddy_ms = np.sqrt(rings.gain[ring] * np.average(eddies**2, weights=rings.weights[ring]))
    peak_ms = float(
        np.hypot(winds.tangential_ms[ring] + abs(lopsided), winds.radial_ms[ring]) + _STRONGEST_EDDY * eddy_ms
    )

    share = float(surface_share(level.height_m))
    errors_ms = [
        peak_ms * np.interp(level.height_m, _HEIGHTS_M, _SHARE_ERRORS),
        peak_ms * _UNSEEN_PEAK_ERROR * (winds.peak_may_be_inside or winds.peak_may_be_outside),
        level.tangential_error_ms[ring],
        _PEAK_ERROR_MS,
    ]
    return SurfaceWind(share * peak_ms, share * float(np.linalg.norm(errors_ms)), peak_ms, share)
