"""The low sweeps' reflectivity as one picture, out to its full range."""

from dataclasses import dataclass, replace

import numpy as np

from eyewall.radar.beam import beam_height_m, ground_range_m
from eyewall.radar.volume import SurveillanceSweep, Volume
from eyewall_vdad_center.gridding.gates import nearest_rays
from eyewall_vdad_center.gridding.grid import bilinear

NO_RAIN_DBZ = 8.0  # far radars see nothing weaker, so weaker echo and none are alike
_STRONGEST_DBZ = 48.0  # hail and ground clutter count for no more than heavy rain
_ELEVATIONS_DEG = (-1.0, 4.0)  # a steeper sweep draws the melting layer as a ring round the radar
_FEWEST_RAYS = 20
_HIGHEST_BEAM_M = 13_000.0  # few eyewalls reach above it
_HIGHEST_UPPER_BEAM_M = 6000.0  # an upper sweep fills blocked beams only below the anvil
_AZIMUTHS_DEG = np.arange(0.25, 360.0, 0.5)


@dataclass(frozen=True)
class Composite:
    """The strongest echo over each point. Positions are km east + i north of the radar."""

    dbz: np.ndarray  # [half degree of azimuth, km of ground range]; NaN where the radar did not look
    lowest: SurveillanceSweep
    altitude_m: float

    @property
    def reach_km(self) -> float:
        return float(self.dbz.shape[1])

    @property
    def rain_reach_km(self) -> float:
        return float(np.flatnonzero((self.dbz > NO_RAIN_DBZ).any(axis=0)).max(initial=0) + 1)

    def at(self, points_km: np.ndarray) -> np.ndarray:
        """Bilinearly, and NaN out of view."""
        east_km, north_km = points_km.real, points_km.imag
        azimuth_deg = 180.0 + np.degrees(np.arctan2(-east_km, -north_km))
        range_km = np.sqrt(east_km**2 + north_km**2)
        closed = np.concatenate([self.dbz[-1:], self.dbz, self.dbz[:1]])
        return bilinear(closed, 2.0 * azimuth_deg + 0.5, np.maximum(range_km - 0.5, 0.0)).astype(np.float32)

    def height_m(self, point_km: complex) -> float:
        """Of the lowest beam, above sea level."""
        return self.altitude_m + float(beam_height_m(1000.0 * abs(point_km), self.lowest.elevation_deg))

    def time_s(self, point_km: complex) -> float:
        """When the lowest beam passed, since the start of the volume."""
        facing = np.cos(np.radians(90.0 - self.lowest.azimuth_deg) - np.angle(point_km))
        return float(np.nan_to_num(self.lowest.ray_time_s[np.nanargmax(facing)]))


def composite(volume: Volume) -> Composite | None:
    """None if the volume has no low sweep of reflectivity."""
    sweeps = [
        sweep
        for sweep in _reflectivity_sweeps(volume)
        if _ELEVATIONS_DEG[0] <= sweep.elevation_deg <= _ELEVATIONS_DEG[1]
        and np.isfinite(sweep.azimuth_deg).sum() >= _FEWEST_RAYS
        and sweep.reflectivity.codes.shape[1] > 1
    ]
    if not sweeps:
        return None
    views = [
        _resample(sweep, (_HIGHEST_UPPER_BEAM_M if index else _HIGHEST_BEAM_M) - volume.altitude_m)
        for index, sweep in enumerate(sweeps)
    ]
    dbz = np.full((_AZIMUTHS_DEG.size, max(view.shape[1] for view in views)), np.nan, np.float32)
    for view in views:
        np.fmax(dbz[:, : view.shape[1]], view, out=dbz[:, : view.shape[1]])
    return Composite(dbz, sweeps[0], volume.altitude_m) if dbz.shape[1] > 1 else None


def _reflectivity_sweeps(volume: Volume) -> list[SurveillanceSweep]:
    """Lowest first. A volume without surveillance sweeps may still have reflectivity on its Doppler gates."""
    doppler = (
        SurveillanceSweep(
            s.elevation_deg, s.first_gate_m, s.gate_spacing_m, s.azimuth_deg, s.ray_time_s, s.reflectivity
        )
        for s in volume.sweeps
        if s.reflectivity is not None
    )
    return sorted(volume.surveillance or doppler, key=lambda sweep: sweep.elevation_deg)


def _resample(sweep: SurveillanceSweep, top_m: float) -> np.ndarray:
    """The nearest ray's mean over each km, as far as the beam is below `top_m` over the antenna."""
    range_m = sweep.range_m[beam_height_m(sweep.range_m, sweep.elevation_deg) <= top_m]
    ground_km = ground_range_m(range_m, sweep.elevation_deg) / 1000.0
    if range_m.size < 2 or ground_km[-1] < 1.0:
        return np.empty((_AZIMUTHS_DEG.size, 0), np.float32)
    # Up to four gates stand for each km.
    steps = int(np.clip(1000.0 / sweep.gate_spacing_m, 1, 4))
    steps_km = (np.arange(steps)[:, None] + 0.5) / steps + np.arange(int(ground_km[-1]))
    gates = np.rint(np.interp(steps_km, ground_km, np.arange(ground_km.size))).astype(int)
    dbz = replace(sweep.reflectivity, codes=sweep.reflectivity.codes.take(gates, axis=1)).values()
    dbz = np.minimum(np.fmax(dbz, NO_RAIN_DBZ), _STRONGEST_DBZ).mean(axis=1)
    dbz[:, steps_km[-1] < ground_km[0] - sweep.gate_spacing_m / 1000.0] = np.nan
    rays = nearest_rays(sweep.azimuth_deg, _AZIMUTHS_DEG)
    return np.where(rays[:, None] >= 0, dbz[rays], np.float32(np.nan))
