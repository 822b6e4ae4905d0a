"""The ring fit: the centre about which V·D is most nearly that of an axisymmetric vortex.

Rings about a point δ from the centre hold a wavenumber 0 of size δ (VT' + VT/R)/2 and a wavenumber 2 of size
δ (VT' - VT/R)/2, which change abruptly at an eyewall. A lopsided wind gives the same two, but changing slowly
with radius. Each step solves for δ and that asymmetry together, so the fit neither takes one for the other nor
overstates how sure it is.
"""

from dataclasses import dataclass

import numpy as np

from eyewall_vdad_center.cappi import Layer
from eyewall_vdad_center.rings import A0, A1, A2, B1, B2, Rings, sample_rings

_MOST_STEPS = 15
_LONGEST_STEP_KM = 6.0
_SETTLED = 0.05  # of the rings' spacing
_FEWEST_RINGS = 5
_LEAST_NOISE_MS = 0.7
SAMPLES_PER_RING = 12.0  # independent ones: the misfit comes in patches of about 30°
_PATCH_DEPTH_KM = 4.0  # and about this deep in radius
# Harmonics of V·D/Rd as a share of the tangential wind: the part common to all rings, and the part that changes
# from one doubling of the radius to the next. Each is half the wind's own wavenumber 1.
_COMMON_ASYMMETRY = 0.04
_LOCAL_ASYMMETRY = 0.02
_ASYMMETRY_RADII_KM = 4.0 * 2.0 ** np.arange(6)
_UNBOUNDED = 1e-4  # the prior precision of the offset and of the mean flow


@dataclass(frozen=True)
class Centre:
    rings: Rings  # about it
    fit_error_km: float  # root mean square distance, from the fit alone

    @property
    def east_km(self) -> float:
        return self.rings.east_km

    @property
    def north_km(self) -> float:
        return self.rings.north_km


def fit_centre(layer: Layer, east_km: float, north_km: float, radius_km: np.ndarray) -> Centre | None:
    """From a start within about one RMW of the centre, on evenly spaced rings. None if it does not settle."""
    spacing_km = float(radius_km[1] - radius_km[0])
    position, last_step, stride = np.array([east_km, north_km], float), np.zeros(2), 1.0
    for _ in range(_MOST_STEPS):
        rings = sample_rings(layer, float(position[0]), float(position[1]), radius_km)
        if rings.usable.sum() < _FEWEST_RINGS:
            return None
        step, error_km = _offset_km(rings, spacing_km)
        # Gaps that enter and leave the rings can keep the steps swinging to and fro.
        stride *= 0.5 if step @ last_step < 0.0 else 1.0
        length_km = stride * float(np.hypot(*step))
        if length_km < _SETTLED * spacing_km:
            return Centre(rings, error_km)
        position, last_step = position + stride * step * min(1.0, _LONGEST_STEP_KM / length_km), step
    return None


def _offset_km(rings: Rings, spacing_km: float) -> tuple[np.ndarray, float]:
    """East and north from the rings' centre to the vortex's, and the error of that."""
    information, evidence = _beyond_vortex(rings)
    design = _design(rings)
    unknowns = design.shape[2]
    # A ring is trusted by its own misfit, but one lucky ring must not rule the rest.
    misfit_ms2 = rings.ring_squares_ms2(rings.residuals)
    noise_ms2 = np.maximum((misfit_ms2 + np.median(misfit_ms2)) / 2.0, _LEAST_NOISE_MS**2)
    weight = rings.gain[rings.usable] * SAMPLES_PER_RING * min(spacing_km / _PATCH_DEPTH_KM, 1.0) / noise_ms2
    weighted = (design * weight[:, None, None]).reshape(-1, unknowns).T
    prior = np.diag(np.where(np.arange(unknowns) < 3, _UNBOUNDED, 1.0))
    covariance = np.linalg.inv(weighted @ (information @ design).reshape(-1, unknowns) + prior)
    along, left = covariance[:2] @ weighted @ evidence.ravel()
    east, north = np.cos(rings.bearing), np.sin(rings.bearing)
    step = np.array([along * east - left * north, along * north + left * east])
    return step, float(np.sqrt(covariance[0, 0] + covariance[1, 1]))


def _beyond_vortex(rings: Rings) -> tuple[np.ndarray, np.ndarray]:
    """Each usable ring's normal equations for A0, A2 and B2, once its own VR and VT are left free."""
    basis = np.tile(np.eye(7)[[A1, B1, A0, A2, B2]], (int(rings.usable.sum()), 1, 1))
    basis[:, 0, A0] = rings.ratio[rings.usable]
    matrix, vector = (array[rings.usable] for array in rings.normal_equations)
    matrix, vector = basis @ matrix @ basis.transpose(0, 2, 1), basis @ vector[..., None]
    leak = matrix[:, 2:, :2] @ np.linalg.inv(matrix[:, :2, :2])
    return matrix[:, 2:, 2:] - leak @ matrix[:, :2, 2:], vector[:, 2:] - leak @ vector[:, :2]


def _design(rings: Rings) -> np.ndarray:
    """[ring, A0 A2 B2, unknown]: what the offset along and left, the mean flow and the asymmetries each give."""
    radius_km, ratio = rings.radius_km[rings.usable], rings.ratio[rings.usable]
    cos, sin = (rings.axisymmetric[rings.usable, term] for term in (A1, B1))
    bend_cos, bend_sin = ((part / radius_km - _slope(part, radius_km)) / 2.0 for part in (cos, sin))
    offset_and_flow = [
        [bend_cos - cos / radius_km, bend_sin - sin / radius_km, 1.0 - ratio**2],
        [bend_cos, -bend_sin, 0.0 * ratio],
        [bend_sin, bend_cos, 0.0 * ratio],
    ]
    shapes = np.hypot(cos, sin)[:, None] * _asymmetry_shapes(radius_km)
    # The tangential wind's sin θ' and cos θ', and whatever else sways a ring's mean: shear, or uneven inflow.
    patterns = np.array([[-1.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0]])
    asymmetries = (pattern[:, None] * shapes[:, None, :] for pattern in patterns)
    design = np.concatenate([np.transpose(offset_and_flow, (2, 0, 1)), *asymmetries], axis=2)
    design[:, 0, -shapes.shape[1] :] *= np.hypot(1.0, ratio)[:, None]
    return design


def _slope(values: np.ndarray, radius_km: np.ndarray) -> np.ndarray:
    inner, outer = np.r_[0, : values.size - 1], np.r_[1 : values.size, values.size - 1]
    return (values[outer] - values[inner]) / (radius_km[outer] - radius_km[inner])


def _asymmetry_shapes(radius_km: np.ndarray) -> np.ndarray:
    """[ring, shape], each at its usual size."""
    local = np.exp(-(np.log2(radius_km[:, None] / _ASYMMETRY_RADII_KM) ** 2))
    return np.column_stack([np.full(radius_km.size, _COMMON_ASYMMETRY), _LOCAL_ASYMMETRY * local])
