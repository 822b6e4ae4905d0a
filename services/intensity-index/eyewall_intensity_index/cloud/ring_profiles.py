"""The cloud on rings about a centre: how cold each is, and how smooth. None of it changes when the storm is turned."""

from itertools import pairwise

import numpy as np

from eyewall_intensity_index.scene import Scene

_STEP_KM = 8
_EDGES_KM = (0, 16, 32, 48, 64, 88, 112, 144, 184, 232, 288, 360, 432)
_RAYS = 48
_RANKS = (2, 12, 24, 36, 45)  # of a circle's temperatures: about the 5th, 25th, 50th, 75th and 95th percentiles
_LAG = 2  # samples between which roughness is measured; closer ones would tell of the imager's pixels
_SMOOTH_K = 1.0  # smaller differences are the imager's noise

TEMPERATURE_COUNT = len(_RANKS) * (len(_EDGES_KM) - 1)  # the first measures, which are in °C
PROFILE_COUNT = TEMPERATURE_COUNT + 3 * (len(_EDGES_KM) - 1)


def ring_profile(scene: Scene, east_km: float, north_km: float) -> np.ndarray:
    """Each ring's percentiles of temperature, its roughness outward and round it, and its spread."""
    polar_c = scene.polar(east_km, north_km, np.arange(0.0, _EDGES_KM[-1] + _LAG * _STEP_KM, _STEP_KM), _RAYS)
    circles_c = polar_c[:-_LAG]
    changes_k = polar_c[_LAG:] - circles_c, np.roll(circles_c, _LAG, axis=1) - circles_c
    by_circle = np.column_stack(
        [
            np.sort(circles_c, axis=1)[:, _RANKS],
            *(np.log(np.abs(change_k) + _SMOOTH_K).mean(axis=1) for change_k in changes_k),
            np.log(circles_c.std(axis=1) + _SMOOTH_K),
        ]
    )
    rings = [by_circle[inner // _STEP_KM : outer // _STEP_KM].mean(axis=0) for inner, outer in pairwise(_EDGES_KM)]
    return np.transpose(rings).ravel()
