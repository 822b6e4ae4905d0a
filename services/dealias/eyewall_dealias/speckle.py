"""Dual-PRF speckle: gates that the radar put in the wrong fold of one of its two PRFs."""

import math

import numpy as np

from eyewall.kernels import kernel

_PASSES = 3  # a clump is worn down from its edge
_FEWEST_NEIGHBOURS = 4
_AGREEING_SHARE = 0.55  # of the neighbours must agree with the corrected gate,
_SIDING_SHARE = 0.3  # and fewer than this with the gate as it was, or it may be real shear


@kernel
def _wrap(difference: float, interval: float) -> float:
    return difference - interval * np.floor(difference / interval + 0.5)


@kernel
def _best_step(differences: np.ndarray, count: int, steps: np.ndarray, interval: float) -> float:
    """The step that brings a gate to its neighbours, which differ from it by `differences`; or 0."""
    tolerance = 0.3 * abs(steps[0])
    siding = 0
    for index in range(count):
        siding += abs(differences[index]) < tolerance
    if count < _FEWEST_NEIGHBOURS or siding >= _SIDING_SHARE * count:
        return 0.0
    best, least = 0.0, np.inf
    for step in steps:
        agreeing, cost = 0, 0.0
        for index in range(count):
            left = abs(_wrap(differences[index] - step, interval))
            agreeing += left < tolerance
            cost += min(left, tolerance) ** 2
        if agreeing >= _AGREEING_SHARE * count and cost < least:
            best, least = step, cost
    return best


@kernel
def _correct(
    velocity: np.ndarray, nyquist_ms: np.ndarray, steps: np.ndarray, before: np.ndarray, after: np.ndarray
) -> int:
    rays, gates = velocity.shape
    differences, window, jump = np.empty(25), np.empty(5, np.int64), np.empty(gates, np.uint8)
    half_step, corrected = np.float32(0.5 * abs(steps[0])), 0
    for ray in range(rays):
        if not nyquist_ms[ray] > 1.5 * half_step:  # this ray's interval was not extended
            continue
        window[1], window[2], window[3] = before[ray], ray, after[ray]
        window[0], window[4] = before[window[1]] if window[1] >= 0 else -1, after[window[3]] if window[3] >= 0 else -1
        interval, row = 2.0 * nyquist_ms[ray], velocity[ray]
        jump[:] = 0
        for other in window:
            beside = velocity[other if other >= 0 else ray]
            for gate in range(gates):
                jump[gate] |= abs(row[gate] - beside[gate]) > half_step
        for gate in range(gates):
            if not (jump[gate] or abs(row[gate] - row[max(gate - 1, 0)]) > half_step):
                continue
            count = 0
            for other in window:
                for near in range(max(gate - 2, 0), min(gate + 3, gates) if other >= 0 else 0):
                    differences[count] = _wrap(velocity[other, near] - row[gate], interval)
                    count += math.isfinite(differences[count]) and (other != ray or near != gate)
            step = _best_step(differences, count, steps, interval)
            if step:
                row[gate] += step
                corrected += 1
    return corrected


def correct_speckle(
    velocity: np.ndarray,
    nyquist_ms: np.ndarray,
    prf_nyquists_ms: tuple[float, ...],
    before: np.ndarray,
    after: np.ndarray,
) -> np.ndarray:
    """The velocities with each speckle moved by whole folds of one PRF."""
    steps = np.outer((2.0, -2.0, 4.0, -4.0), sorted(prf_nyquists_ms)).ravel()
    corrected = velocity.copy()
    for _ in range(_PASSES):
        if not _correct(corrected, nyquist_ms, steps, before, after):
            break
    return corrected
