"""Each ray's Nyquist velocity: from the file, else from the PRF, else from the sites file, else from the data."""

from dataclasses import dataclass

import numpy as np

from eyewall.radar.volume import Moment
from eyewall.v1.radar_pb2 import NyquistSource
from eyewall_radar_ingest.recording import Cut

_PLAUSIBLE_MS = (1.0, 200.0)  # anything else is a file's way to say that it does not know
_DUAL_PRF_RATIOS = (1.1, 2.05)  # 10:9 to 2:1
# Folded data jump from near one end of their range to near the other; unfolded data all but never do.
_FOLD_JUMP = 1.8  # times the largest speed
_FOLD_JUMP_SHARE = 5e-4  # of neighbouring gates


@dataclass(frozen=True)
class Nyquist:
    per_ray_ms: np.ndarray  # NaN where it is unknown
    source: NyquistSource.ValueType  # the last resort that any ray needed
    of_each_prf_ms: tuple[float, ...] = ()  # of a dual-PRF scan, the higher first


def find_nyquist(cut: Cut, velocity: Moment, site_ms: float | None) -> Nyquist:
    rays = len(cut.azimuth_deg)
    from_prf_ms, of_each_ms = _from_prfs(cut)
    nyquist_ms = _plausible(np.abs(cut.nyquist_ms), rays)
    known = np.isfinite(nyquist_ms)
    source = NyquistSource.NYQUIST_SOURCE_FILE
    if known.any():
        if of_each_ms and np.nanmax(nyquist_ms) < 1.05 * of_each_ms[0]:
            # The file states one PRF's own limit. That is the folding limit only if the data stay within it.
            if _largest_ms(velocity) > 1.1 * of_each_ms[0]:
                return Nyquist(_from_nearest_ray(from_prf_ms), NyquistSource.NYQUIST_SOURCE_PRF, of_each_ms)
            of_each_ms = ()
        # A ray that states none has its own PRF's, if the PRF is right for the rays that do.
        if not known.all() and np.allclose(from_prf_ms[known], nyquist_ms[known], rtol=0.01):
            nyquist_ms = np.where(known, nyquist_ms, from_prf_ms)
        return Nyquist(_from_nearest_ray(nyquist_ms), source, of_each_ms)
    if not cut.unfolded:
        if np.isfinite(from_prf_ms).any():
            return Nyquist(_from_nearest_ray(from_prf_ms), NyquistSource.NYQUIST_SOURCE_PRF, of_each_ms)
        if site_ms is not None:
            return Nyquist(np.full(rays, site_ms), NyquistSource.NYQUIST_SOURCE_SITES)
        if (seen_ms := _from_folds(velocity)) is not None:
            return Nyquist(np.full(rays, seen_ms), NyquistSource.NYQUIST_SOURCE_DATA)
    return Nyquist(nyquist_ms, NyquistSource.NYQUIST_SOURCE_UNSPECIFIED)


def _plausible(speed_ms: np.ndarray | float, rays: int) -> np.ndarray:
    speeds = np.broadcast_to(np.asarray(speed_ms, np.float64), rays)
    return np.where((speeds >= _PLAUSIBLE_MS[0]) & (speeds <= _PLAUSIBLE_MS[1]), speeds, np.nan)


def _from_prfs(cut: Cut) -> tuple[np.ndarray, tuple[float, ...]]:
    """λ·PRF / 4, or for two PRFs the extended limit V₁V₂ / (V₁ − V₂) with V₁ and V₂."""
    rays = len(cut.azimuth_deg)
    with np.errstate(invalid="ignore", over="ignore"):
        each = [_plausible(np.multiply(cut.wavelength_m / 4, prf_hz), rays) for prf_hz in cut.prfs_hz]
    each = [speeds for speeds in each if np.isfinite(speeds).any()]
    if not each:
        return np.full(rays, np.nan), ()
    high, low = float(np.nanmax(each[0])), float(np.nanmax(each[-1]))
    high, low = max(high, low), min(high, low)
    if not _DUAL_PRF_RATIOS[0] < high / low < _DUAL_PRF_RATIOS[1]:
        return each[0], ()
    return np.full(rays, high * low / (high - low)), (high, low)


def _from_nearest_ray(nyquist_ms: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(np.isfinite(nyquist_ms))
    return nyquist_ms[known[np.rint(np.interp(np.arange(len(nyquist_ms)), known, np.arange(len(known)))).astype(int)]]


def _largest_ms(velocity: Moment) -> float:
    return float(np.fmax.reduce(np.abs(velocity.values()), axis=None, initial=0.0))


def _from_folds(velocity: Moment) -> float | None:
    """The largest speed, if the data are seen to fold there."""
    largest_ms = _largest_ms(velocity)
    values = velocity.values()
    steps = [np.abs(np.diff(values, axis=axis)) for axis in (0, 1)]
    jumps = sum(np.count_nonzero(step > _FOLD_JUMP * largest_ms) for step in steps)
    pairs = sum(np.count_nonzero(np.isfinite(step)) for step in steps)
    return largest_ms if largest_ms >= _PLAUSIBLE_MS[0] and jumps > _FOLD_JUMP_SHARE * pairs else None
