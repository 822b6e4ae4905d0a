"""The storms that there could be: wind profiles in gradient balance with their pressure, of every strength and size."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from eyewall.geodesy import coriolis_per_s
from eyewall.units import KNOT_MS

REFERENCE_HPA = 1010.0
_NODES = 72
_RADIUS_SCALE_KM = 15.0
_NODE_STEP = np.arcsinh(1200.0 / _RADIUS_SCALE_KM) / (_NODES - 1)
RADII_KM = _RADIUS_SCALE_KM * np.sinh(_NODE_STEP * np.arange(_NODES))  # 1 km apart in the eye, 70 km at the rim

_COUNT = 12_000
_PATTERNS = 16  # enough for all of a pressure profile that a footprint can see
_GRADIENT_WIND_MS = (9.0, 95.0)
_RT_J_PER_KG = 287.05 * 303.0  # of moist air at the sea
# The strongest 10 m wind over the ring-mean gradient wind, for a storm at rest (Franklin et al. 2003), and its scatter.
_SURFACE_SHARE = 0.9
_SURFACE_SHARE_SCATTER = 0.06
_OUTER_SURFACE_SHARE = 0.8  # away from the eyewall


@dataclass(frozen=True)
class Vortices:
    """Profiles are (vortex, radius) on `RADII_KM`. Each vortex is as likely as any other."""

    vmax_ms: np.ndarray  # 1-minute wind at 10 m, at rest
    surface_wind_ms: np.ndarray
    deficit_hpa: np.ndarray  # p ln(p / p_storm), from the rim
    patterns: np.ndarray  # (radius, pattern)
    amounts: np.ndarray  # (vortex, pattern): `amounts @ patterns.T` is the deficit


def node_of(radius_km: np.ndarray) -> np.ndarray:
    """Where a radius falls in `RADII_KM`, as a fractional index."""
    return np.asarray(np.minimum(np.arcsinh(radius_km / _RADIUS_SCALE_KM) / _NODE_STEP, _NODES - 1.001))


def motion_wind_ms(speed_ms: float) -> float:
    """What a storm's motion adds to its strongest wind: 1.5 c^0.63 in knots, as in Knaff and Zehr (2007)."""
    return float(1.5 * (speed_ms / KNOT_MS) ** 0.63 * KNOT_MS)


@lru_cache(maxsize=4)
def possible_vortices(latitude_deg: int) -> Vortices:
    """Modified Rankine vortices that fade at a rim. Stronger ones are tighter and fall off faster, on average."""
    rng = np.random.default_rng(1980)
    normal, uniform = rng.standard_normal((4, _COUNT, 1)), rng.random((2, _COUNT, 1))
    low, high = np.sqrt(_GRADIENT_WIND_MS)
    peak_ms = (low + (high - low) * uniform[0]) ** 2  # weak storms are commoner
    typical_rmw_km = 105.0 * np.exp(-0.02 * peak_ms + 0.017 * (abs(latitude_deg) - 20.0))
    rmw_km = np.clip(typical_rmw_km * np.exp(0.45 * normal[0]), 7.0, 250.0)
    decay = np.clip(0.3 + 0.0035 * peak_ms + 0.11 * normal[1], 0.15, 0.9)
    rim_km = 900.0 * np.exp(0.3 * normal[2])
    ratio = RADII_KM / rmw_km
    fade = np.clip(1.0 - (np.maximum(RADII_KM - rmw_km, 0.0) / rim_km) ** 2, 0.0, None)
    wind_ms = peak_ms * ratio ** np.where(ratio < 1.0, 0.8 + 0.8 * uniform[1], -decay) * fade

    pull = wind_ms**2 / np.maximum(RADII_KM, 1e-3) + 1000.0 * abs(coriolis_per_s(latitude_deg)) * wind_ms
    steps = (pull[:, 1:] + pull[:, :-1]) / 2 * np.diff(RADII_KM) * REFERENCE_HPA / _RT_J_PER_KG
    deficit_hpa = np.pad(np.cumsum(steps[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
    patterns = np.linalg.eigh(deficit_hpa.T @ deficit_hpa)[1][:, -_PATTERNS:]

    share = _SURFACE_SHARE * np.exp(_SURFACE_SHARE_SCATTER * normal[3])
    outward = np.clip((ratio - 1.0) / 2.0, 0.0, 1.0)
    surface_wind_ms = wind_ms * (share + outward * (_OUTER_SURFACE_SHARE - share))
    return Vortices((share * peak_ms)[:, 0], surface_wind_ms, deficit_hpa, patterns, deficit_hpa @ patterns)
