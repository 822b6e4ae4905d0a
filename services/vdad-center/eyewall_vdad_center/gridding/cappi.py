"""Sweeps to V·D at constant heights: fall-speed removal, Barnes weighting, then linear interpolation in height."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eyewall.kernels import kernel, parallel_map
from eyewall.radar.beam import local_elevation_deg
from eyewall.radar.fall_speed import rain_fall_speed_ms
from eyewall.radar.volume import Sweep, Volume
from eyewall_vdad_center.gridding.gates import GateIndex
from eyewall_vdad_center.gridding.grid import Grid

_BARNES_RADIUS_KM = 3.0
_LEAST_BARNES_COVER = 0.4  # of the full weight; with less, the value would be extrapolated into a gap
_ELEVATIONS_DEG = (-1.0, 20.0)  # above this, updraughts and errors in the fall speed swamp the wind
_FEWEST_RAYS = 20
_DEFAULT_DBZ = 25.0  # for the fall speed where there is no reflectivity: 10 dB off is only 0.7 m/s
_WIDEST_SPAN_M = 3500.0  # between two sweeps, to interpolate across
_LEVEL_REACH_M = 500.0  # a lone sweep stands for a level this near it


@dataclass(frozen=True)
class Layer:
    """Values on a grid, NaN where there are none."""

    grid: Grid
    vd: np.ndarray  # horizontal Doppler velocity times distance from the radar, in m/s × km
    height_m: np.ndarray  # above sea level
    time_s: np.ndarray  # since the start of the volume


@dataclass(frozen=True)
class Stack:
    """A volume's sweeps on one grid, as [sweep, north, east]."""

    grid: Grid
    vd: np.ndarray
    height_m: np.ndarray
    time_s: np.ndarray

    def cappi(self, height_m: float, reach_m: float = _LEVEL_REACH_M) -> Layer:
        """Linear between the sweeps above and below; without both, the nearest within `reach_m`."""
        return Layer(self.grid, *_interpolate(self.vd, self.height_m, self.time_s, float(height_m), float(reach_m)))


def horizontal_velocity_ms(velocity_ms: Any, fall_speed_ms: Any, elevation_deg: Any) -> Any:
    """V̂ = (Vr + Vt sin φ) / cos φ: eq. 4 of Jou, Deng and Chang (1996), with no vertical air motion."""
    elevation = np.radians(elevation_deg)
    return (velocity_ms + fall_speed_ms * np.sin(elevation)) / np.cos(elevation)


def usable_sweeps(volume: Volume) -> list[Sweep]:
    """Those low enough to measure the horizontal wind, lowest first."""
    sweeps = (
        sweep
        for sweep in volume.sweeps
        if _ELEVATIONS_DEG[0] <= sweep.elevation_deg <= _ELEVATIONS_DEG[1]
        and np.isfinite(sweep.azimuth_deg).sum() >= _FEWEST_RAYS
        and sweep.velocity.codes.shape[1] > 1
    )
    return sorted(sweeps, key=lambda sweep: sweep.elevation_deg)


class Gridder:
    """Stacks a volume's usable sweeps, of which it needs at least one, on any number of grids."""

    def __init__(self, volume: Volume) -> None:
        self._sweeps = [_SweepGridder(sweep, volume.altitude_m) for sweep in usable_sweeps(volume)]

    def stack(self, grid: Grid) -> Stack:
        stack = Stack(grid, *np.empty((3, len(self._sweeps), grid.size, grid.size), np.float32))
        parallel_map(lambda index: self._sweeps[index].fill(stack, index), range(len(self._sweeps)))
        return stack


def stack_sweeps(volume: Volume, grid: Grid) -> Stack:
    """The volume needs at least one usable sweep."""
    return Gridder(volume).stack(grid)


class _SweepGridder:
    """V̂ is linear in Vr and Vt, and Vt is a product: so the factors that all rays share are found once, by gate."""

    def __init__(self, sweep: Sweep, altitude_m: float) -> None:
        self._index, self._height_m = GateIndex(sweep), altitude_m + sweep.height_m
        elevation_deg = local_elevation_deg(sweep.range_m, sweep.elevation_deg)
        thin_air = rain_fall_speed_ms(0.0, self._height_m) / rain_fall_speed_ms(0.0)
        self._per_radial = horizontal_velocity_ms(1.0, 0.0, elevation_deg)
        self._per_fall = horizontal_velocity_ms(0.0, thin_air, elevation_deg)

    def fill(self, stack: Stack, index: int) -> None:
        grid = stack.grid
        part = grid.within(self._index.reach_km + 2.0 * _BARNES_RADIUS_KM)  # a steep sweep reaches little of the grid
        gates = self._index.footprint(grid, part)
        dbz = gates.reflectivity_dbz()
        sea_level_fall_ms = rain_fall_speed_ms(np.where(np.isnan(dbz), np.float32(_DEFAULT_DBZ), dbz), np.float32(0.0))
        vd = gates.of_gates(self._per_radial) * gates.velocity_ms() + gates.of_gates(self._per_fall) * sea_level_fall_ms
        vd *= grid.distance_km[part]
        fields = barnes(vd, grid.spacing_km), gates.of_gates(self._height_m), gates.time_s()
        for whole, values in zip((stack.vd, stack.height_m, stack.time_s), fields, strict=True):
            whole[index], whole[index][part] = np.nan, values


def barnes(values: np.ndarray, spacing_km: float) -> np.ndarray:
    """The mean with weights exp(-4 r²/R²) out to R = 3 km east and north. It fills small gaps, and no others."""
    reach = int(_BARNES_RADIUS_KM / spacing_km)
    if reach == 0:
        return values
    weights = np.exp(-4.0 * (np.arange(-reach, reach + 1) * spacing_km / _BARNES_RADIUS_KM) ** 2)
    weights = (weights / weights.sum()).astype(np.float32)
    known = np.isfinite(values)
    total, cover = (
        _convolve(field.astype(np.float32, copy=False), weights) for field in (np.where(known, values, 0), known)
    )
    return total / np.where(cover >= _LEAST_BARNES_COVER, cover, np.nan)


@kernel
def _convolve(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    rows, columns = values.shape
    reach = weights.size // 2
    result = np.zeros((rows, columns), np.float32)
    line = np.empty(columns + 2 * reach, np.float32)
    for i in range(rows):
        line[:] = 0.0
        inner = line[reach:]
        for row in range(max(i - reach, 0), min(i + reach + 1, rows)):
            for j in range(columns):
                inner[j] += weights[row - i + reach] * values[row, j]
        for k in range(weights.size):
            shifted = line[k:]
            for j in range(columns):
                result[i, j] += weights[k] * shifted[j]
    return result


@kernel
def _interpolate(
    vd: np.ndarray, height_m: np.ndarray, time_s: np.ndarray, level_m: float, reach_m: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    result = np.full((3, vd.shape[1], vd.shape[2]), np.nan, np.float32)
    for i in range(vd.shape[1]):
        for j in range(vd.shape[2]):
            low, high, down_m, up_m = 0, 0, np.inf, np.inf
            for sweep in range(vd.shape[0]):
                if np.isfinite(vd[sweep, i, j]):
                    if height_m[sweep, i, j] > level_m:
                        high, up_m = sweep, height_m[sweep, i, j] - level_m
                        break
                    low, down_m = sweep, level_m - height_m[sweep, i, j]
            if down_m + up_m <= _WIDEST_SPAN_M:
                share = down_m / (down_m + up_m)
            elif min(down_m, up_m) <= reach_m:
                low = high = low if down_m < up_m else high
                share = 0.0
            else:
                continue
            result[0, i, j] = vd[low, i, j] + share * (vd[high, i, j] - vd[low, i, j])
            result[1, i, j] = height_m[low, i, j] + share * (height_m[high, i, j] - height_m[low, i, j])
            result[2, i, j] = time_s[low, i, j] + share * (time_s[high, i, j] - time_s[low, i, j])
    return result[0], result[1], result[2]
