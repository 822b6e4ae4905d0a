"""Looks up a sweep's gates at the points of a grid, so that the cost goes with the grid and not with the volume."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from eyewall.kernels import kernel
from eyewall.radar.volume import Moment, Sweep
from eyewall_vdad_center.gridding.grid import Grid

_WIDEST_RAY_GAP = 2.5  # in ray spacings: one lost ray is bridged, a blanked sector is not
_WIDEST_RAY_GAP_DEG = 6.0
_HIGHEST_GATE_M = 11_000.0  # none above it bears on any level
_AZIMUTH_STEPS_PER_DEG = 4
_RANGE_STEPS_PER_KM = 8


@dataclass(frozen=True)
class Footprint:
    """Where each point of a grid lies in one sweep."""

    sweep: Sweep
    spacing_km: float
    rays: np.ndarray  # [north, east, 2]: the rays on either side; -1 outside the sweep
    ray_share: np.ndarray  # of the way from the first of them to the second
    gate: np.ndarray  # the nearest

    def velocity_ms(self) -> np.ndarray:
        """Unfolded and without the doubtful gates, averaged over each cell's length along the beam."""
        sweep = self.sweep
        reach = int(min(self.spacing_km, 2.0) * 500.0 / sweep.gate_spacing_m)
        return self._average(sweep.velocity, reach, sweep.folds, sweep.speckle_ms, sweep.doubt)

    def reflectivity_dbz(self) -> np.ndarray:
        if self.sweep.reflectivity is None:
            return np.full(self.gate.shape, np.nan, np.float32)
        return self._average(self.sweep.reflectivity, 0, None, None, None)

    def of_gates(self, values: np.ndarray) -> np.ndarray:
        """A quantity that is the same on every ray, at each point."""
        return values.astype(np.float32, copy=False).take(self.gate)

    def time_s(self) -> np.ndarray:
        return _or_zero(self.sweep.ray_time_s).astype(np.float32).take(self.rays[..., 0])

    def _average(
        self, moment: Moment, reach: int, folds: np.ndarray | None, speckle: np.ndarray | None, doubt: np.ndarray | None
    ) -> np.ndarray:
        return _average_gates(
            _flat(moment.codes, moment.codes.dtype),
            moment.codes.shape[1],
            float(moment.scale),
            float(moment.offset),
            np.nan if moment.codes.dtype.kind == "f" else 0.0,
            2.0 * _or_zero(self.sweep.nyquist_ms),
            _flat(folds, np.int8),
            _flat(speckle, np.float32),
            _flat(doubt, np.uint8),
            self.rays,
            self.ray_share,
            self.gate,
            reach,
        )


class GateIndex:
    """Tables of a sweep's ray at each azimuth and its gate at each distance. It needs two rays and two gates."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        ground_km = sweep.ground_range_m[: max(np.searchsorted(sweep.height_m, _HIGHEST_GATE_M), 2)] / 1000.0
        self.reach_km = max(float(ground_km[-1]), 0.0)
        steps_km = np.arange(int(self.reach_km * _RANGE_STEPS_PER_KM) + 2) / _RANGE_STEPS_PER_KM
        gate_of_step = np.rint(np.interp(steps_km, ground_km, np.arange(ground_km.size), -1, -1)).astype(np.int64)
        circle_deg, ray_numbers, widest_deg = _circle(sweep.azimuth_deg)
        steps_deg = np.arange(360 * _AZIMUTH_STEPS_PER_DEG + 1) / _AZIMUTH_STEPS_PER_DEG
        ray_of_step = np.maximum(np.searchsorted(circle_deg, steps_deg) - 1, 0)
        self._tables = circle_deg, ray_numbers, ray_of_step, gate_of_step, widest_deg

    def footprint(self, grid: Grid, part: tuple[slice, slice] = np.s_[:, :]) -> Footprint:
        """Of the grid's rows and columns in `part`."""
        azimuth_deg, distance_km = (np.ascontiguousarray(field[part]) for field in (grid.azimuth_deg, grid.distance_km))
        return Footprint(self.sweep, grid.spacing_km, *_locate(azimuth_deg, distance_km, *self._tables))


def footprint(sweep: Sweep, grid: Grid) -> Footprint:
    return GateIndex(sweep).footprint(grid)


def nearest_rays(ray_azimuth_deg: np.ndarray, azimuth_deg: np.ndarray) -> np.ndarray:
    """The index of the ray nearest to each azimuth in (0, 360); -1 outside the sweep."""
    circle_deg, ray_numbers, widest_deg = _circle(ray_azimuth_deg)
    after = np.searchsorted(circle_deg, azimuth_deg)
    before_deg, after_deg = azimuth_deg - circle_deg[after - 1], circle_deg[after] - azimuth_deg
    return np.where(before_deg + after_deg <= widest_deg, ray_numbers[after - (before_deg < after_deg)], -1)


def _circle(ray_azimuth_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The rays' azimuths and indices from north, and the widest gap between two rays that is no hole in the sweep."""
    azimuth_deg = np.asarray(ray_azimuth_deg, np.float64) % 360.0
    order = np.argsort(azimuth_deg, kind="stable")[: np.isfinite(azimuth_deg).sum()]
    gaps_deg = np.diff(azimuth_deg[order])
    widest_deg = min(_WIDEST_RAY_GAP * float(np.sort(gaps_deg)[3 * gaps_deg.size // 4]), _WIDEST_RAY_GAP_DEG)
    # The last ray is repeated before north, and the first after it.
    circle_deg = np.concatenate([azimuth_deg[order[-1:]] - 360.0, azimuth_deg[order], azimuth_deg[order[:1]] + 360.0])
    return circle_deg, np.concatenate([order[-1:], order, order[:1]]), widest_deg


def _or_zero(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.float64(0.0))


def _flat(array: np.ndarray | None, dtype: DTypeLike) -> np.ndarray:
    """Empty for None, so that one compiled kernel serves with and without it."""
    return np.empty(0, dtype) if array is None else np.require(array, dtype, ["C", "W"]).ravel()


@kernel
def _locate(
    azimuth_deg: np.ndarray,
    distance_km: np.ndarray,
    circle_deg: np.ndarray,
    ray_numbers: np.ndarray,
    ray_of_step: np.ndarray,
    gate_of_step: np.ndarray,
    widest_deg: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rays = np.empty((*azimuth_deg.shape, 2), np.int32)
    share = np.empty(azimuth_deg.shape, np.float32)
    gates = np.empty(azimuth_deg.shape, np.int64)
    for i in range(azimuth_deg.shape[0]):
        for j in range(azimuth_deg.shape[1]):
            gate = gate_of_step[min(int(distance_km[i, j] * _RANGE_STEPS_PER_KM + 0.5), gate_of_step.size - 1)]
            ray = ray_of_step[int(azimuth_deg[i, j] * _AZIMUTH_STEPS_PER_DEG)]
            while ray + 2 < circle_deg.size and circle_deg[ray + 1] <= azimuth_deg[i, j]:
                ray += 1
            gap_deg = circle_deg[ray + 1] - circle_deg[ray]
            seen = gate >= 0 and 0.0 < gap_deg <= widest_deg
            rays[i, j, 0], rays[i, j, 1] = (ray_numbers[ray], ray_numbers[ray + 1]) if seen else (-1, -1)
            share[i, j] = (azimuth_deg[i, j] - circle_deg[ray]) / gap_deg
            gates[i, j] = max(gate, 0)
    return rays, share, gates


@kernel
def _average_gates(
    codes: np.ndarray,
    ray_gates: int,
    scale: float,
    offset: float,
    no_data: float,
    interval_ms: np.ndarray,
    folds: np.ndarray,
    speckle_ms: np.ndarray,
    doubt: np.ndarray,
    rays: np.ndarray,
    share: np.ndarray,
    gates: np.ndarray,
    reach: int,
) -> np.ndarray:
    result = np.empty(gates.shape, np.float32)
    for i in range(gates.shape[0]):
        for j in range(gates.shape[1]):
            total, weights = 0.0, 0.0
            first, stop = max(gates[i, j] - reach, 0), min(gates[i, j] + reach + 1, ray_gates)
            for side in range(2 if rays[i, j, 0] >= 0 else 0):
                ray, weight = rays[i, j, side], share[i, j] if side else 1.0 - share[i, j]
                code_sum, extra_ms, turns, count = 0.0, 0.0, 0, 0
                for at in range(np.uint64(ray * ray_gates + first), np.uint64(ray * ray_gates + stop)):
                    if codes[at] == no_data or not np.isfinite(codes[at]) or (doubt.size and doubt[at]):
                        continue
                    code_sum, count = code_sum + codes[at], count + 1
                    turns += folds[at] if folds.size else 0
                    extra_ms += speckle_ms[at] if speckle_ms.size else 0.0
                total += weight * (offset * count + scale * code_sum + interval_ms[ray] * turns + extra_ms)
                weights += weight * count
            # Under a quarter of the cell is a stray gate, or a ray that is mostly elsewhere.
            result[i, j] = total / weights if weights > 0.25 * (2 * reach + 1) else np.nan
    return result
