"""The likeliest whole wind on the rings: a linear Bayesian analysis of what one radar sees.

One radar measures one component, so a ring's harmonics do not determine the wind. With the tangential and radial winds
over the ground expanded as VT = Σ (TCn cos nθ' + TSn sin nθ') and VR likewise, V·D/Rd = VR (ρ + cos θ') - VT sin θ' has

    B1 = -T0 + ρ RS1 + (TC2 + RS2) / 2,    A2 = (RC1 + TS1) / 2 + ρ RC2 + ...

GVTD takes the asymmetries of the radial wind as zero. They are as large as the tangential wind's, and so pass for a
stronger ring mean and for a peak on the side that the radar cannot see. Here each kind of asymmetry has a usual size
and varies smoothly with radius, and all rings are solved together, each with a free ring mean T0. The sizes were chosen
against dual-Doppler winds and simulated storms: see docs/methods/vdad.md.
"""

from dataclasses import dataclass

import numpy as np

from eyewall_vdad_center.ring_fit.rings import A0, A1, A2, A3, ANGLES, B1, B2, B3, HARMONICS, Rings
from eyewall_vdad_center.structure.flow import Flow
from eyewall_vdad_center.structure.winds import Winds

# Usual sizes, as shares of the ring-mean wind.
_STREAMLINE_WAVES = (0.02, 0.025, 0.015)  # wavenumbers 1 to 3 of the flow without divergence: displacement over radius
_RADIAL_WAVES = (0.1, 0.03)  # wavenumbers 1 and 2 of the radial wind alone, which shear and friction drive
_MEAN_RADIAL_MS = 5.0
_ALONG_FLOW_MS = 10.0  # left free, as the rings measure it well
_OFFSET_KM = 1.0  # of the centre
_WAVE_SCALE, _MEAN_RADIAL_SCALE = 0.7, 0.2  # in ln R, over which each changes
_CORE_KM = 3.0  # added to R in that logarithm, since the grid resolves nothing finer
_NOISE_MS = 1.5
_SAMPLES_PER_KM = 2.0  # independent ones, on whole rings
_WEAKEST_SCALE_MS = 5.0  # asymmetries do not vanish with the ring mean
_SMOOTHING_KM = 2.0  # of the profile that scales them
_NEAREST_GATE = 0.1  # (D/Rd)²: beside the radar V·D is nearly zero whatever the wind

_TERMS = HARMONICS.shape[1]  # a ring's unknowns are these harmonics of VT, and then those of VR
_WAVES = ((A1, B1), (A2, B2), (A3, B3))
_COS, _SIN = HARMONICS[:, [A1]], HARMONICS[:, [B1]]
# V·D/Rd of each unknown is the first of these plus ρ times the second.
_SEEN = np.hstack([-_SIN * HARMONICS, _COS * HARMONICS]), np.hstack([0.0 * HARMONICS, HARMONICS])
# Their outer products at each angle, as the coefficients of 1, ρ and ρ².
_SEEN_PRODUCTS = np.vstack(
    [
        np.sum([_SEEN[i][:, :, None] * _SEEN[j][:, None] for i, j in pairs], axis=0).reshape(ANGLES.size, -1)
        for pairs in ([(0, 0)], [(0, 1), (1, 0)], [(1, 1)])
    ]
)


@dataclass(frozen=True)
class Analysis:
    """By ring, or by ring and angle; NaN on rings with too little echo."""

    tangential_ms: np.ndarray  # the ring mean, positive when cyclonic
    speed_ms: np.ndarray  # over the ground


def analyse(rings: Rings, winds: Winds, flow: Flow, spin: float) -> Analysis:
    """`winds` are GVTD's on the same, evenly spaced rings. `spin` is +1 where cyclones turn anticlockwise, else -1."""
    known = np.isfinite(winds.tangential_ms)
    matrix, vector = _normal_equations(rings, known)
    expected = np.zeros(2 * _TERMS)
    expected[[A1, _TERMS + B1]] = flow.left_ms
    vector -= matrix @ expected

    # Each ring's T0 is eliminated, and recovered once the rest is known.
    pivot = matrix[:, A0, A0, None] + 1e-9
    row, mean_ms = matrix[:, A0] / pivot, vector[:, A0] / pivot[:, 0]
    matrix, vector = matrix - row[:, :, None] * matrix[:, None, A0], vector - row * vector[:, A0, None]
    causes = _causes(winds, flow)
    flat = causes.reshape(-1, causes.shape[2])
    precision = flat.T @ (matrix @ causes).reshape(flat.shape) + np.eye(flat.shape[1])
    terms = causes @ np.linalg.solve(precision, flat.T @ vector.ravel())
    terms[:, A0] = mean_ms - (row * terms).sum(axis=1)
    terms = np.where(known[:, None], terms + expected, np.nan)
    return Analysis(spin * terms[:, A0], np.hypot(terms[:, :_TERMS] @ HARMONICS.T, terms[:, _TERMS:] @ HARMONICS.T))


def _normal_equations(rings: Rings, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each ring's velocities: [ring, unknown, unknown] and [ring, unknown]."""
    ratio = rings.ratio[:, None]
    samples = _SAMPLES_PER_KM * (rings.radius_km[1] - rings.radius_km[0]) / ANGLES.size
    distance2 = 1.0 + ratio**2 + 2.0 * ratio * _COS.T + _NEAREST_GATE
    weights = samples * known[:, None] * rings.weights / (_NOISE_MS**2 * distance2)
    matrix = np.hstack([weights, weights * ratio, weights * ratio**2]) @ _SEEN_PRODUCTS
    weighted_ms = weights * rings.values
    return matrix.reshape(-1, 2 * _TERMS, 2 * _TERMS), weighted_ms @ _SEEN[0] + ratio * (weighted_ms @ _SEEN[1])


def _causes(winds: Winds, flow: Flow) -> np.ndarray:
    """[ring, unknown, cause]: what each independent cause adds at its usual size.

    A streamfunction ψ = R VT g(R) cos nθ' adds ∂ψ/∂R to the tangential wind and -(1/R) ∂ψ/∂θ' to the radial wind.
    """
    radius_km = winds.radius_km[:, None]
    wind_ms = _scale_ms(winds)[:, None]
    slope = np.gradient(wind_ms, winds.radius_km, axis=0)
    bumps, bump_slopes = _bumps(radius_km, _WAVE_SCALE)
    across = wind_ms * bumps
    along = (wind_ms + radius_km * slope) * bumps + radius_km * wind_ms * bump_slopes
    uniform = np.ones_like(radius_km)

    causes = [{_TERMS + A0: _MEAN_RADIAL_MS * _bumps(radius_km, _MEAN_RADIAL_SCALE)[0]}]

    def add_wave(wavenumber: int, tangential: np.ndarray, radial: np.ndarray, sizes: tuple[float, float]) -> None:
        cos, sin = _WAVES[wavenumber - 1]
        causes.append({cos: sizes[0] * tangential, _TERMS + sin: sizes[0] * radial})
        causes.append({sin: sizes[1] * tangential, _TERMS + cos: -sizes[1] * radial})

    add_wave(1, uniform, uniform, (flow.left_error_ms, _ALONG_FLOW_MS))
    add_wave(1, slope, wind_ms / radius_km, (_OFFSET_KM, _OFFSET_KM))
    for wavenumber, size in enumerate(_STREAMLINE_WAVES, 1):
        add_wave(wavenumber, along, wavenumber * across, (size, size))
    # Half of a radial wave's variance is common to all rings.
    radial = np.hstack([across, wind_ms]) / np.sqrt(2.0)
    for wavenumber, size in enumerate(_RADIAL_WAVES, 1):
        add_wave(wavenumber, 0.0 * radial, radial, (size, size))

    edges = np.cumsum([0, *(next(iter(cause.values())).shape[1] for cause in causes)])
    design = np.zeros((radius_km.size, 2 * _TERMS, edges[-1]))
    for cause, first, last in zip(causes, edges, edges[1:], strict=False):
        for unknown, values in cause.items():
            design[:, unknown, first:last] = values
    return design


def _scale_ms(winds: Winds) -> np.ndarray:
    """The ring-mean wind, smooth and on every ring, with solid rotation in a core that has no echo."""
    radius_km, known_km = winds.radius_km, winds.radius_km[winds.known]
    wind_ms = np.interp(radius_km, known_km, np.maximum(winds.tangential_ms[winds.known], _WEAKEST_SCALE_MS))
    weights = np.exp(-0.5 * ((radius_km - radius_km[:, None]) / _SMOOTHING_KM) ** 2)
    return weights @ (wind_ms * np.minimum(radius_km / known_km[0], 1.0)) / weights.sum(axis=1)


def _bumps(radius_km: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """[ring, bump] Gaussians in ln R whose squares sum to about 1, and their slopes per km."""
    place = np.log(radius_km + _CORE_KM) / scale
    apart = place - np.arange(place[0, 0] - 0.5, place[-1, 0] + 1.0)
    bumps = np.exp(-0.5 * apart**2) / np.pi**0.25
    return bumps, -apart * bumps / (scale * (radius_km + _CORE_KM))
