"""The numbers that the calibrated wind is made from, measured about one possible centre of the storm."""

from itertools import pairwise

import numpy as np

from eyewall.geodesy import from_local_km
from eyewall_intensity_index.cloud.ring_profiles import ring_profile
from eyewall_intensity_index.intensity.predictors import ASYMMETRY_RINGS_KM, CloudSystem, Pattern
from eyewall_intensity_index.location.centre import Centre
from eyewall_intensity_index.location.search import Search
from eyewall_intensity_index.scene import STEP_KM, Scene

_RAYS = 72
_RING_KM = np.arange(24.0, 137.0, STEP_KM)  # where the objective Dvorak technique looks for the eye wall
_SHIELD_KM = np.arange(200.0, 401.0, STEP_KM)
_CORE_KM = np.arange(0.0, 137.0, STEP_KM)
_DRAWS = 24  # of the centre, over which the measures of its focus are averaged
_PROFILED = np.s_[2::4]  # of those draws


def measure_system(
    scene: Scene, centre: Centre, alignment: np.ndarray, search: Search, system: np.ndarray
) -> CloudSystem:
    """Of one of `search.systems()`, with its centre and the scene's core alignment."""
    east_km, north_km = centre.east_km, centre.north_km
    pattern = Pattern(
        eye_contrast_k=centre.eye_contrast_k,
        ring_c=float(scene.polar(east_km, north_km, _RING_KM, _RAYS).max(axis=1).min()),
        shield_c=float(scene.polar(east_km, north_km, _SHIELD_KM, _RAYS).mean()),
        alignment=centre.alignment,
        latitude=float(from_local_km(scene.latitude, scene.longitude, east_km, north_km)[0]),
    )
    weights = system / system.sum()
    drawn_km = search.places_km[search.draws(weights, _DRAWS)]
    focus = [
        weights @ search.log_odds,
        weights @ scene.sample(search.places_km[:, 0], search.places_km[:, 1], alignment),
        np.log(search.spread_km(weights) + STEP_KM),
        *_core_measures(np.array([scene.polar(east, north, _CORE_KM, _RAYS // 2) for east, north in drawn_km])),
    ]
    diameter_km = centre.eye.diameter_km if centre.eye else 0.0
    harmonics, asymmetry_k = weights @ search.predictors, _asymmetry_k(scene, centre)
    profiles = np.array([ring_profile(scene, *place_km) for place_km in ((east_km, north_km), *drawn_km[_PROFILED])])
    return CloudSystem(float(system.sum()), pattern, diameter_km, harmonics, np.array(focus), asymmetry_k, profiles)


def _asymmetry_k(scene: Scene, centre: Centre) -> np.ndarray:
    """On which side the cold cloud lies, which tells of the shear. Ring harmonics keep only how lopsided it is."""
    radii_km = (np.arange(inner, outer, STEP_KM) for inner, outer in pairwise(ASYMMETRY_RINGS_KM))
    rings_c = np.array([scene.polar(centre.east_km, centre.north_km, km, _RAYS).mean(axis=0) for km in radii_km])
    wave_k = np.fft.rfft(rings_c)[:, 1] / _RAYS
    return np.concatenate([wave_k.real, wave_k.imag])


def _core_measures(polar_c: np.ndarray) -> list[float]:
    """How cold the rings are, and how warm the middle is against them, which also tells of an eye too faint to find.

    `polar_c` is by draw of the centre, radius and angle. Contrasts count by their square root.
    """
    middle_c, rings_c = polar_c[:, :2].mean(axis=(1, 2)), polar_c[:, -len(_RING_KM) :]
    closed_c, mean_c = rings_c.max(axis=2).min(axis=1), rings_c.mean(axis=2).min(axis=1)
    wall_c = polar_c.min(axis=1).max(axis=1)
    over_wall, over_closed, over_mean = (np.sqrt(np.maximum(middle_c - c, 0)) for c in (wall_c, closed_c, mean_c))
    means = closed_c.mean(), (closed_c - mean_c).mean(), over_closed.mean()
    return [*means, closed_c.min(), over_wall.max(), over_mean.max()]
