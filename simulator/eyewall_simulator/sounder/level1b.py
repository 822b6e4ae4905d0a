"""Writes a swath as NOAA level 1b."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from eyewall_amsu_retrieve.readers import level1b
from eyewall_amsu_retrieve.swath import Swath
from eyewall_simulator.sounder.radiance import CHANNEL_WEIGHTS, FREQUENCIES_GHZ

_WAVENUMBERS_PER_CM = FREQUENCIES_GHZ @ CHANNEL_WEIGHTS / 29.9792458
_COUNTS_PER_K = 100.0
_NO_GOOD_CALIBRATION = 0b11_0000


def write_level1b(swath: Swath, folder: Path) -> Path:
    times = [datetime.fromtimestamp(seconds, UTC) for seconds in swath.time_s]
    name = f"SIM.AMAX.{swath.platform}.D{times[0]:%y%j}.S{times[0]:%H%M}.E{times[-1]:%H%M}"
    header = np.zeros(1, level1b.HEADER)
    header["site"], header["header_records"], header["name"] = b"SIM", 1, name.encode()
    header["spacecraft"] = next(code for code, platform in level1b.PLATFORMS.items() if platform == swath.platform)
    header["data_type"], header["scans"] = level1b.AMSU_A_DATA_TYPE, len(times)
    header["year"], header["day"] = times[0].year, times[0].timetuple().tm_yday
    header["bands"][0, :, 0], header["bands"][0, :, 2] = np.rint(_WAVENUMBERS_PER_CM * 1e6), 1e6

    scans = np.zeros(len(times), level1b.SCAN)
    scans["number"] = np.arange(len(times)) + 1
    scans["year"], scans["day"] = np.transpose([(time.year, time.timetuple().tm_yday) for time in times])
    scans["milliseconds"] = np.rint(swath.time_s % 86_400.0 * 1000.0)
    scans["angles"][..., 1] = np.rint(swath.zenith_deg * 100.0)
    scans["location"] = np.rint(np.stack([swath.latitude, swath.longitude], axis=-1) * 1e4)
    slope = level1b.RADIANCE_C1 * _WAVENUMBERS_PER_CM**2 / level1b.RADIANCE_C2 / _COUNTS_PER_K
    scans["coefficients"][..., 1] = np.rint(slope * level1b.COEFFICIENT_SCALES[1])
    exponent = level1b.RADIANCE_C2 * _WAVENUMBERS_PER_CM / swath.brightness_k
    radiance = level1b.RADIANCE_C1 * _WAVENUMBERS_PER_CM**3 / np.expm1(exponent)
    counts = np.nan_to_num(np.rint(radiance * level1b.COEFFICIENT_SCALES[1] / scans["coefficients"][0, :, 1]))
    scans["counts_a2"][..., 2:], scans["counts_a1"][..., 4:] = counts[..., :2], counts[..., 2:]
    scans["calibration_quality"] = _NO_GOOD_CALIBRATION * np.isnan(swath.brightness_k).all(axis=1)
    path = folder / name
    path.write_bytes(header.tobytes() + scans.tobytes())
    return path
