"""Second-trip echo: velocity that belongs to rain beyond the unambiguous range."""

import numpy as np

from eyewall.radar.volume import Doubt, Moment, Sweep
from eyewall_dealias.phase import ROUGH
from eyewall_dealias.rays import Rays
from eyewall_dealias.runs import LENGTH, RAY, START

_RAIN_DBZ = 15.0  # echo this strong has a coherent velocity, unless another trip is laid over it
_SEEN_SHARE = 0.9  # of the sweep's velocities must have reflectivity for its absence to mean anything
_UNSEEN_SHARE = 0.9  # of a patch must lack it
_FEWEST_GATES = 50  # a smaller patch may only be near the reflectivity's threshold
_LEAST_MISS_MS = 12.0
_MISS_ERRORS = 4.0


def patches_without_echo(sweep: Sweep, rays: Rays, runs: np.ndarray, patch: np.ndarray) -> np.ndarray:
    """The patches that the reflectivity, which a split cut measures with a long pulse interval, does not show."""
    gates = np.bincount(patch, runs[:, LENGTH])
    if sweep.reflectivity is None:
        return np.zeros(len(gates), bool)
    middle = runs[:, START] + runs[:, LENGTH] // 2
    seen = np.isfinite(_dbz(sweep.reflectivity, rays.order.take(runs[:, RAY]), middle))
    seen |= middle > middle.max(initial=0, where=seen)  # the reflectivity may end before the velocity does
    shown = np.bincount(patch, runs[:, LENGTH] * seen)
    telling = shown.sum() >= _SEEN_SHARE * gates.sum()
    return telling & (gates >= _FEWEST_GATES) & (shown <= (1.0 - _UNSEEN_SHARE) * gates)


def is_foreign(miss_ms: np.ndarray, error_ms: np.ndarray) -> np.ndarray:
    """Whether each patch is far from a well-known reference wind in every fold."""
    return miss_ms > np.maximum(_LEAST_MISS_MS, _MISS_ERRORS * error_ms)


def flag_overlaid(sweep: Sweep, rays: Rays, quality: np.ndarray, doubt: np.ndarray) -> None:
    """Adds the second-trip flag to incoherent velocity in rain."""
    if sweep.reflectivity is not None:
        ray, gate = np.divmod(np.flatnonzero((doubt >= Doubt.NOISE.value) & (quality < ROUGH)), doubt.shape[1])
        rain = _dbz(sweep.reflectivity, rays.order[ray], gate) >= _RAIN_DBZ
        doubt[ray[rain], gate[rain]] |= np.uint8(Doubt.SECOND_TRIP)


def _dbz(reflectivity: Moment, ray: np.ndarray, gate: np.ndarray) -> np.ndarray:
    return Moment(reflectivity.codes[ray, gate], reflectivity.scale, reflectivity.offset).values()
