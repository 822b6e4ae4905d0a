"""Scans the storm with a beam of some width, and with folding, noise and gaps."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from eyewall.geodesy import from_local_km, to_local_km
from eyewall.radar.beam import beam_height_m, ground_range_m, local_elevation_deg
from eyewall.radar.fall_speed import rain_fall_speed_ms
from eyewall.radar.volume import Moment, Sweep, Volume
from eyewall.v1.radar_pb2 import NyquistSource
from eyewall_simulator.storm import Storm

_SNOW_FALL_MS = 1.3
_WEAKEST_ECHO_DBZ = 0.0
_HIGHEST_ECHO_M = 19_000.0
_GAP_SIZE_M = 6000.0  # along the beam, and across it at 60 km
_STORM_STEP_M = 750.0  # the storm is worked out this often along a ray, and interpolated between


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
    beam_width_deg: float = 0.95  # between half-power points; it blurs across the rays only
    melting_level_m: float | None = None  # snow above it; None: rain at every height, as the papers assume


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
    ray_time_s = (index + np.arange(radar.rays) / radar.rays) * radar.sweep_s

    stride = max(int(_STORM_STEP_M / radar.gate_spacing_m), 1)
    reach = int(np.searchsorted(beam_height_m(range_m, elevation_deg), _HIGHEST_ECHO_M))
    steps_m = (np.arange(reach // stride + 2) * stride + 0.5) * radar.gate_spacing_m
    fields = _blur(*_measure(storm, radar, start, ray_time_s, azimuth_deg, steps_m, elevation_deg), radar)
    velocity, dbz = (_stretch(field, np.arange(reach) / stride, axis=1) for field in fields)
    velocity += radar.noise_ms * random.standard_normal(velocity.shape, np.float32)
    echo = (dbz >= _WEAKEST_ECHO_DBZ) & ~_gaps(radar, reach, random)
    velocity, dbz, echo = (np.pad(field, ((0, 0), (0, radar.gates - reach))) for field in (velocity, dbz, echo))

    interval = 2.0 * radar.nyquist_ms
    folds = np.round(velocity / interval)
    folded = _quantise(velocity - folds * interval, echo, 0.5, -64.5)
    sweep = Sweep(
        elevation_deg=elevation_deg,
        first_gate_m=float(range_m[0]),
        gate_spacing_m=radar.gate_spacing_m,
        azimuth_deg=azimuth_deg,
        ray_elevation_deg=np.full(radar.rays, elevation_deg),
        ray_time_s=ray_time_s,
        nyquist_ms=np.full(radar.rays, radar.nyquist_ms),
        velocity=folded,
        reflectivity=_quantise(dbz, echo, 0.5, -33.0),
        nyquist_source=NyquistSource.NYQUIST_SOURCE_FILE,
    )
    return sweep, (folded.values() + folds * interval).astype(np.float32)


def _measure(
    storm: Storm,
    radar: Radar,
    start: datetime,
    ray_time_s: np.ndarray,
    azimuth_deg: np.ndarray,
    range_m: np.ndarray,
    elevation_deg: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Radial velocity and reflectivity on the beam's axis, with the storm where it is as each ray is scanned."""
    middle_s = float(ray_time_s.mean())
    time = start + timedelta(seconds=middle_s)
    centre = storm.centre(time)
    x_km, y_km = to_local_km(radar.latitude, radar.longitude, *centre)
    north_x, north_y = to_local_km(radar.latitude, radar.longitude, *from_local_km(*centre, 0.0, 1.0))
    # The storm's north is not the radar's.
    turn = np.arctan2(north_x - x_km, north_y - y_km)
    bearing = np.radians(azimuth_deg)[:, None] - turn
    sin, cos = np.sin(bearing), np.cos(bearing)
    late_ks = (ray_time_s[:, None] - middle_s) / 1000.0
    centre_east = x_km * np.cos(turn) - y_km * np.sin(turn) + storm.motion_u_ms * late_ks
    centre_north = x_km * np.sin(turn) + y_km * np.cos(turn) + storm.motion_v_ms * late_ks

    ground_km = ground_range_m(range_m, elevation_deg) / 1000.0
    height_m = radar.altitude_m + beam_height_m(range_m, elevation_deg)
    east_km, north_km = ground_km * sin - centre_east, ground_km * cos - centre_north
    u_ms, v_ms = storm.wind_ms(time, east_km, north_km, height_m)
    dbz = storm.reflectivity_dbz(east_km, north_km, height_m).astype(np.float32)
    slope = np.radians(local_elevation_deg(range_m, elevation_deg))
    fall_ms = rain_fall_speed_ms(dbz, height_m)
    if radar.melting_level_m is not None:
        fall_ms = np.where(height_m > radar.melting_level_m, _SNOW_FALL_MS, fall_ms)
    return ((u_ms * sin + v_ms * cos) * np.cos(slope) - fall_ms * np.sin(slope)).astype(np.float32), dbz


def _blur(velocity: np.ndarray, dbz: np.ndarray, radar: Radar) -> tuple[np.ndarray, np.ndarray]:
    """Averages over the two-way Gaussian beam, in which the stronger echo has the greater say."""
    variance_rays = (radar.beam_width_deg * radar.rays / 360.0) ** 2 / (16.0 * np.log(2.0))
    passes = int(np.ceil(variance_rays / 0.5))
    power = np.exp(np.float32(np.log(10.0) / 10.0) * np.maximum(dbz, -60.0))
    moments = np.stack([power, power * velocity])
    for _ in range(passes):
        side = float(variance_rays / passes / 2.0)
        moments = (1.0 - 2.0 * side) * moments + side * (np.roll(moments, 1, axis=1) + np.roll(moments, -1, axis=1))
    return moments[1] / moments[0], 10.0 * np.log10(moments[0])


def _gaps(radar: Radar, gates: int, random: np.random.Generator) -> np.ndarray:
    """Patches that cover the radar's `gap_share` of the gates."""
    if radar.gap_share <= 0.0 or gates == 0:
        return np.zeros((radar.rays, gates), bool)
    across = round(2 * np.pi * 60_000.0 / _GAP_SIZE_M)
    along = np.arange(gates) * radar.gate_spacing_m / _GAP_SIZE_M + random.random()
    knots = random.standard_normal((across, int(along[-1]) + 2), np.float32)
    patches = _stretch(np.vstack([knots, knots[:1]]), np.arange(radar.rays) * across / radar.rays, axis=0)
    patches = _stretch(patches, along, axis=1)
    return patches < np.quantile(patches[::2, ::5], radar.gap_share)


def _stretch(field: np.ndarray, positions: np.ndarray, axis: int) -> np.ndarray:
    """Linear interpolation at fractional indices along one axis."""
    before = positions.astype(int)
    share = np.expand_dims((positions - before).astype(np.float32), 1 - axis)
    return field.take(before, axis) + share * np.diff(field, axis=axis).take(before, axis)


def _quantise(values: np.ndarray, echo: np.ndarray, scale: float, offset: float) -> Moment:
    codes = np.clip(np.round((values - offset) / scale), 2, 255)
    return Moment(np.where(echo, codes, 0).astype(np.uint8), scale, offset)
