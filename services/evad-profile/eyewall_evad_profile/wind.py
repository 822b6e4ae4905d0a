"""One level's wind and deformation from its rings (VAD)."""

from dataclasses import dataclass

import numpy as np

from eyewall_evad_profile.rings import SHEARING, STRETCHING, Rings, U, V

# What makes a ring misfit also aliases into its wind, the more so the farther it is from the radar:
# at this radius, by as much as the misfit.
_ALIASING_RADIUS_M = 40_000.0
_STRAY_SIGMAS = 3.0
_SMALLEST_STRAY_MS = 3.0
_LINEAR_MISFIT_MS = 3.0  # widespread rain fits to 1-2 m/s


@dataclass(frozen=True)
class Wind:
    u_ms: float
    v_ms: float
    error_ms: float
    stretching_per_s: float
    shearing_per_s: float
    deformation_error_per_s: float
    nonlinear: bool

    @property
    def deformation_per_s(self) -> float:
        return float(np.hypot(self.stretching_per_s, self.shearing_per_s))


def dilatation_axis_deg(stretching: float, shearing: float) -> float:
    """Anticlockwise from east, in [0, 180).

    >>> round(dilatation_axis_deg(0.7e-3, -0.5e-3), 1)
    162.2
    """
    return float(np.degrees(np.arctan2(shearing, stretching)) / 2 % 180)


def _wind_variance(rings: Rings) -> np.ndarray:
    aliased_ms = rings.misfit_ms * (rings.radius_m / _ALIASING_RADIUS_M) ** 2
    return rings.variance[:, U] + rings.variance[:, V] + aliased_ms**2


def without_strays(rings: Rings) -> Rings:
    """Less the rings whose wind is far from most others', as is that of a sweep in the wrong fold."""
    if rings.radius_m.size < 3:
        return rings
    wind = rings.terms[:, U] + 1j * rings.terms[:, V]
    apart = np.abs(wind - wind[:, None])
    distance = apart[apart.sum(axis=1).argmin()]
    allowed = _STRAY_SIGMAS * np.maximum(np.sqrt(_wind_variance(rings)), np.sort(distance)[distance.size // 2])
    return rings[distance <= np.maximum(allowed, _SMALLEST_STRAY_MS)]


def mean_wind(rings: Rings) -> Wind:
    """Each ring weighs by its own error, and the rings' disagreement adds to the result's."""
    terms, variance = rings.terms, rings.variance
    wind, wind_error = _mean(terms[:, U] + 1j * terms[:, V], _wind_variance(rings))
    deformation, deformation_error = _mean(
        terms[:, STRETCHING] + 1j * terms[:, SHEARING], variance[:, STRETCHING] + variance[:, SHEARING]
    )
    spread_ms = np.abs(terms[:, U] + 1j * terms[:, V] - wind)
    nonlinear = bool(np.sqrt(np.mean(rings.misfit_ms**2 + spread_ms**2)) > _LINEAR_MISFIT_MS)
    return Wind(wind.real, wind.imag, wind_error, deformation.real, deformation.imag, deformation_error, nonlinear)


def _mean(values: np.ndarray, variance: np.ndarray) -> tuple[complex, float]:
    weight = 1.0 / variance
    mean = (weight * values).sum() / weight.sum()
    scatter = (weight * np.abs(values - mean) ** 2).sum() / weight.sum()
    return complex(mean), float(np.sqrt(1.0 / weight.sum() + scatter / max(values.size - 1, 1)))
