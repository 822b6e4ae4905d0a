"""Scans the storm with folding, noise and gaps."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from scipy.ndimage import gaussian_filter

from eyewall.geodesy import from_local_km
from eyewall.radar.beam import beam_height_m, ground_range_m, local_elevation_deg
from eyewall.radar.fall_speed import rain_fall_speed_ms
from eyewall.radar.volume import Moment, Sweep, Volume
from eyewall.v1.radar_pb2 import NyquistSource
from eyewall_simulator.storm import Storm

_WEAKEST_ECHO_DBZ = 0.0
_GAP_SIZE_M = 2000.0


@dataclass(frozen=True)
class Radar:
    latitude: float
    longitude: float
    site: str = "KSIM"
    altitude_m: float = 100.0
    elevations_deg: tuple[float, ...] = (0.5, 1.5, 2.4, 3.4, 4.3, 6.0, 9.9, 14.6, 19.5)
    rays: int = 360
    gates: int = 920
    gate_spacing_m: float = 250.0
    nyquist_ms: float = 27.0
    noise_ms: float = 1.0
    gap_share: float = 0.1  # of the gates, lost in patches
    sweep_s: float = 20.0


@dataclass(frozen=True)
class Scan:
    volume: Volume  # folded, and quantised as NEXRAD and CINRAD do
    true_velocity_ms: tuple[np.ndarray, ...]  # each sweep as measured, noise and all, but not folded


def scan(storm: Storm, radar: Radar, time: datetime, seed: int = 0) -> Scan:
    random = np.random.default_rng(seed)
    sweeps, truths = zip(
        *(_sweep(storm, radar, time, index, random) for index in range(len(radar.elevations_deg))),
        strict=True,
    )
    return Scan(Volume(radar.site, time, radar.latitude, radar.longitude, radar.altitude_m, sweeps), truths)


def _sweep(
    storm: Storm, radar: Radar, start: datetime, index: int, random: np.random.Generator
) -> tuple[Sweep, np.ndarray]:
    elevation_deg = radar.elevations_deg[index]
    azimuth_deg = ((np.arange(radar.rays) + random.integers(radar.rays) + 0.5) * 360.0 / radar.rays) % 360.0
    range_m = (np.arange(radar.gates) + 0.5) * radar.gate_spacing_m
    time = start + timedelta(seconds=(index + 0.5) * radar.sweep_s)
    velocity, dbz = _measure(storm, radar, time, azimuth_deg, range_m, elevation_deg)
    velocity += random.normal(0.0, radar.noise_ms, velocity.shape)

    patch = (_GAP_SIZE_M / 60_000.0 * radar.rays / (2 * np.pi), _GAP_SIZE_M / radar.gate_spacing_m)
    patches = gaussian_filter(random.normal(size=velocity.shape), patch, mode="wrap")
    echo = (dbz >= _WEAKEST_ECHO_DBZ) & (patches >= np.quantile(patches, radar.gap_share))
    interval = 2.0 * radar.nyquist_ms
    folds = np.round(velocity / interval)
    folded = _quantise(velocity - folds * interval, echo, 0.5, -64.5)
    sweep = Sweep(
        elevation_deg=elevation_deg,
        first_gate_m=float(range_m[0]),
        gate_spacing_m=radar.gate_spacing_m,
        azimuth_deg=azimuth_deg,
        ray_elevation_deg=np.full(radar.rays, elevation_deg),
        ray_time_s=(index + np.arange(radar.rays) / radar.rays) * radar.sweep_s,
        nyquist_ms=np.full(radar.rays, radar.nyquist_ms),
        velocity=folded,
        reflectivity=_quantise(dbz, echo, 0.5, -33.0),
        nyquist_source=NyquistSource.NYQUIST_SOURCE_FILE,
    )
    return sweep, (folded.values() + folds * interval).astype(np.float32)


def _measure(
    storm: Storm,
    radar: Radar,
    time: datetime,
    azimuth_deg: np.ndarray,
    range_m: np.ndarray,
    elevation_deg: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Radial velocity and reflectivity at the middle of each gate."""
    sin, cos = np.sin(np.radians(azimuth_deg))[:, None], np.cos(np.radians(azimuth_deg))[:, None]
    ground_km = ground_range_m(range_m, elevation_deg) / 1000.0
    height_m = radar.altitude_m + beam_height_m(range_m, elevation_deg)
    latitude, longitude = from_local_km(radar.latitude, radar.longitude, ground_km * sin, ground_km * cos)
    east_km, north_km = storm.offsets_km(time, latitude, longitude)
    u_ms, v_ms = storm.wind_ms(time, east_km, north_km, height_m)
    dbz = storm.reflectivity_dbz(east_km, north_km, height_m)
    slope = np.radians(local_elevation_deg(range_m, elevation_deg))
    return (u_ms * sin + v_ms * cos) * np.cos(slope) - rain_fall_speed_ms(dbz, height_m) * np.sin(slope), dbz


def _quantise(values: np.ndarray, echo: np.ndarray, scale: float, offset: float) -> Moment:
    codes = np.clip(np.round((values - offset) / scale), 2, 255)
    return Moment(np.where(echo, codes, 0).astype(np.uint8), scale, offset)
