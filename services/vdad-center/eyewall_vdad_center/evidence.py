"""Whether a fitted centre is a tropical cyclone's. A ring fit finds some centre in any wind."""

from dataclasses import dataclass

import numpy as np

from eyewall_vdad_center.level import Level
from eyewall_vdad_center.rings import HARMONICS, Rings
from eyewall_vdad_center.search import misfits_ms

_NOISE_MS = 0.5  # added to every misfit, so that a feeble pattern in smooth data proves nothing
_BROAD_RADII_KM = (25.0, 50.0)
_LEAST_SHIFT_KM = 12.0
_SHIFT_SHARE = 0.6  # of the RMW
_SHIFTS = np.exp(1j * np.radians(np.arange(0.0, 360.0, 22.5)))


@dataclass(frozen=True)
class Evidence:
    peak_ms: float  # the greatest ring-mean cyclonic wind
    broad_ms: float  # the same wind 25 to 50 km out, where a mesocyclone's has died away
    explained: float  # the share that the rings explain of what a uniform flow does not
    sharpness: float  # the misfit about points round the centre, at its least, over that about the centre
    surround: float  # the share of the directions in which there is echo, on the best-seen rings
    fit_error_km: float

    def meets(self, standard: "Evidence") -> bool:
        return (
            self.peak_ms >= standard.peak_ms
            and self.broad_ms >= standard.broad_ms
            and self.explained >= standard.explained
            and self.sharpness >= standard.sharpness
            and self.surround >= standard.surround
            and self.fit_error_km <= standard.fit_error_km
        )


# Enough for a fix where an advisory expects a storm, and enough with none.
CREDIBLE = Evidence(peak_ms=12.0, broad_ms=9.0, explained=0.75, sharpness=1.3, surround=0.7, fit_error_km=8.0)
OBVIOUS = Evidence(peak_ms=20.0, broad_ms=12.0, explained=0.8, sharpness=1.45, surround=0.7, fit_error_km=5.0)


def weigh(level: Level) -> Evidence:
    rings, winds = level.centre.rings, level.winds
    broad = winds.known[winds.radius_km[winds.known] >= _BROAD_RADII_KM[0]]
    broad = broad[winds.radius_km[broad] <= max(_BROAD_RADII_KM[1], winds.peak.radius_km)]
    return Evidence(
        peak_ms=winds.peak.tangential_ms,
        broad_ms=float(np.median(winds.tangential_ms[broad])) if broad.size else 0.0,
        explained=explained_share(rings),
        sharpness=_sharpness(level),
        surround=rings.surround,
        fit_error_km=level.centre.fit_error_km,
    )


def explained_share(rings: Rings) -> float:
    """A uniform flow, or one that turns as a solid, makes V·D a plane; a vortex must do far better than that."""
    usable = rings.usable
    if usable.sum() < 2:
        return 0.0
    scale = np.column_stack([np.ones(usable.size), rings.radius_km, rings.radius_km])
    weighted = (scale * rings.gain[:, None])[usable]
    matrix, vector = (array[usable] for array in rings.normal_equations)
    plane = np.linalg.solve(
        (weighted[:, :, None] * matrix[:, :3, :3] * scale[usable, None, :]).sum(axis=0),
        (weighted * vector[:, :3]).sum(axis=0),
    )
    return 1.0 - _misfit_ms2(rings, rings.residuals) / _misfit_ms2(
        rings, rings.values - (scale * plane) @ HARMONICS[:, :3].T
    )


def _misfit_ms2(rings: Rings, residuals: np.ndarray) -> float:
    return rings.mean_square_ms2(residuals) + _NOISE_MS**2


def _sharpness(level: Level) -> float:
    """Along a shear line, or toward a centre that is out of view, one point fits as well as the next."""
    rings = level.centre.rings
    shift_km = max(_LEAST_SHIFT_KM, _SHIFT_SHARE * level.winds.peak.radius_km)
    points = complex(rings.east_km, rings.north_km) + shift_km * _SHIFTS * np.exp(1j * rings.bearing)
    points = np.append(complex(rings.east_km, rings.north_km), points)
    at_centre, *around = misfits_ms(level.layer, points.real, points.imag, float(rings.radius_km[-1]))
    return float(min(around) / at_centre) if np.isfinite(at_centre) else 0.0
