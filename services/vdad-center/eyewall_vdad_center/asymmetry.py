"""What a wrong centre and a vortex's own asymmetries each add to the harmonics of V·D/Rd.

A wave c cos nθ' + s sin nθ' is held as c + i s. Moving each streamline outward by such a wave ξ(R) adds
-(ξ VT)' to the tangential wind and -i n ξ VT/R to the radial wind. A wrong centre is n = 1 with the same ξ at
every radius, outer rings that are off the eye's centre are n = 1 with a ξ that grows, and an ellipse is n = 2.
"""

from dataclasses import dataclass

import numpy as np

from eyewall_vdad_center.rings import A1, B1, Rings

# The usual size of each part (c or s) of each cause.
_FLOW_MS = 8.0
_DRIFT = 0.05  # of the rings' centres outside the eyewall, in km per km of radius
_ELLIPTICITY = (0.05, 0.03)  # ξ/R: common to all rings, and changing with each doubling of the radius
_LOPSIDED_TANGENTIAL = (0.08, 0.03)  # wavenumber 1 as a share of VT, likewise
_LOPSIDED_RADIAL = (0.05, 0.025)
_DOUBLINGS = 2.0 ** np.arange(-1, 4)  # of the eyewall's radius
_SMOOTHING_KM, _SMOOTHING_SHARE = 0.7, 0.04  # a jagged profile would pass for an eyewall


@dataclass(frozen=True)
class Responses:
    """As [ring, (A0 - ρ A1, A2, B2, A3, B3), cause]."""

    offset: np.ndarray  # to 1 km along and to the left
    asymmetries: np.ndarray  # to the flow along the beam and to each asymmetry, at their usual sizes
    eyewall_km: float  # the innermost, even where an outer one is stronger


def responses(rings: Rings) -> Responses:
    radius, ratio = rings.radius_km[:, None], rings.ratio[:, None]
    measured = rings.axisymmetric[:, [B1, A1]] * [-1.0, 1.0]
    profile, slope = _smoothed(measured, radius, rings.cover * rings.usable)
    wind, wind_slope, outflow, outflow_slope = profile[:, :1], slope[:, :1], profile[:, 1:], slope[:, 1:]
    eyewall_km = float(rings.radius_km[np.argmax(rings.usable * np.abs(wind[:, 0]) / np.sqrt(rings.radius_km))])

    octaves = np.log2(radius / (eyewall_km * _DOUBLINGS))
    bumps = np.exp(-(octaves**2))
    bump_slopes = -2.0 * octaves * bumps / (np.log(2.0) * radius)

    def shapes(common: float, local: float) -> np.ndarray:
        return np.hstack([np.full(radius.shape, common), local * bumps])

    outside_km = np.maximum(radius - eyewall_km * _DOUBLINGS[1:4], 0.0)
    drift, drift_slope = _DRIFT * outside_km, _DRIFT * (outside_km > 0.0)
    oval = radius * shapes(*_ELLIPTICITY)
    oval_slope = oval / radius + radius * np.hstack([0.0 * radius, _ELLIPTICITY[1] * bump_slopes])
    tangential, radial = wind * shapes(*_LOPSIDED_TANGENTIAL), wind * shapes(*_LOPSIDED_RADIAL)

    offset = _wave1(-wind_slope + 1j * outflow / radius, -1j * wind / radius - outflow_slope, ratio)
    flow = np.zeros((radius.size, 5, 1))
    flow[:, 0] = _FLOW_MS * (1.0 - ratio**2)
    lopsided = _wave1(
        np.hstack([-drift * wind_slope - drift_slope * wind, tangential, 0.0 * radial]),
        np.hstack([-1j * drift * wind / radius, 0.0 * tangential, radial]),
        ratio,
    )
    elliptical = _wave2(-oval * wind_slope - oval_slope * wind, -2j * oval * wind / radius, ratio)
    return Responses(offset, np.concatenate([flow, lopsided, elliptical], axis=2), eyewall_km)


def _wave1(tangential: np.ndarray, radial: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    tangential, radial = _both_phases(tangential), _both_phases(radial)
    mean, second = (radial + 1j * tangential).real / 2.0, (radial - 1j * tangential) / 2.0
    return np.stack([mean - ratio**2 * radial.real, second.real, second.imag, 0.0 * mean, 0.0 * mean], axis=1)


def _wave2(tangential: np.ndarray, radial: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    tangential, radial = _both_phases(tangential), _both_phases(radial)
    first, second, third = (radial + 1j * tangential).real / 2.0, ratio * radial, (radial - 1j * tangential) / 2.0
    return np.stack([-ratio * first, second.real, second.imag, third.real, third.imag], axis=1)


def _both_phases(waves: np.ndarray) -> np.ndarray:
    return np.hstack([waves, 1j * waves])


def _smoothed(values: np.ndarray, radius_km: np.ndarray, cover: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[ring, term] values and their slopes, from a straight line through the rings near each."""
    apart_km = radius_km.T - radius_km
    weights = cover**2 * (np.exp(-0.5 * (apart_km / (_SMOOTHING_KM + _SMOOTHING_SHARE * radius_km)) ** 2) + 1e-9)
    weights /= weights.sum(axis=1, keepdims=True)
    apart_km -= (weights * apart_km).sum(axis=1, keepdims=True)
    spread_km2 = (weights * apart_km**2).sum(axis=1, keepdims=True)
    return weights @ values, (weights * apart_km) @ values / (spread_km2 + 0.01)
