"""A sounder's scans, the same whichever instrument and file they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from eyewall.geodesy import EARTH_RADIUS_KM

Instrument = Literal["AMSU-A", "ATMS"]

CHANNELS = 15  # numbered as AMSU-A's, from 1; ATMS's are renumbered to match
SCAN_SECONDS = 8.0
# AMSU-A's noise as measured in orbit, by channel.
NOISE_K = np.array([0.21, 0.26, 0.22, 0.14, 0.15, 0.15, 0.15, 0.16, 0.2, 0.22, 0.25, 0.33, 0.45, 0.8, 0.17])
# At half power. ATMS's is that of its 2.2° beam averaged over 3 × 3 samples.
BEAM_WIDTH_DEG = {"AMSU-A": 3.3, "ATMS": 3.1}
ORBIT_HEIGHT_KM = 830.0
MAX_ZENITH_DEG = 65.0  # ATMS's outermost beam is at 64°
# No scene on Earth is outside this in any channel, nor in the opaque channels 6 to 14 outside the second.
_PLAUSIBLE_K = (80.0, 335.0)
_PLAUSIBLE_OPAQUE_K = (170.0, 300.0)
_ARRAYS = ("time_s", "latitude", "longitude", "zenith_deg", "brightness_k")


@dataclass(frozen=True)
class Swath:
    """Arrays are (scan, position), in time order, with NaN for what is missing."""

    platform: str
    instrument: Instrument
    time_s: np.ndarray  # of each scan, since 1970
    latitude: np.ndarray
    longitude: np.ndarray
    zenith_deg: np.ndarray
    brightness_k: np.ndarray  # (scan, position, channel - 1)
    truncated: bool = False

    def scans(self, which: Any) -> "Swath":
        return replace(self, **{name: getattr(self, name)[which] for name in _ARRAYS})

    def cleaned(self) -> "Swath":
        """In time order, each scan once, without empty scans or values that cannot be true."""
        located = (np.abs(self.latitude) <= 90) & (np.abs(self.longitude) <= 360)
        located &= np.abs(self.zenith_deg) <= MAX_ZENITH_DEG
        located &= (self.latitude != 0) | (self.longitude != 0)
        low, high = np.transpose([_PLAUSIBLE_OPAQUE_K if 6 <= c <= 14 else _PLAUSIBLE_K for c in range(1, 16)])
        sound = located[..., None] & (self.brightness_k > low) & (self.brightness_k < high)
        swath = replace(
            self,
            latitude=np.where(located, self.latitude, np.nan),
            longitude=np.where(located, self.longitude, np.nan),
            zenith_deg=np.where(located, np.abs(self.zenith_deg), np.nan),
            brightness_k=np.where(sound, self.brightness_k, np.nan),
        ).scans(sound.any(axis=(1, 2)) & np.isfinite(self.time_s))
        return swath.scans(np.unique(swath.time_s, return_index=True)[1])


def joined(pieces: Sequence[Swath]) -> Swath:
    """One instrument's granules, end to end."""
    arrays: dict[str, Any] = {name: np.concatenate([getattr(piece, name) for piece in pieces]) for name in _ARRAYS}
    return replace(pieces[0], truncated=any(piece.truncated for piece in pieces), **arrays)


def scan_angle_deg(zenith_deg: Any) -> Any:
    """The angle from nadir at the satellite."""
    return np.degrees(np.arcsin(np.sin(np.radians(zenith_deg)) * EARTH_RADIUS_KM / (EARTH_RADIUS_KM + ORBIT_HEIGHT_KM)))


def footprint_km(instrument: Instrument, zenith_deg: Any) -> tuple[Any, Any]:
    """The half-power footprint across and along the track: AMSU-A's is 48 km at nadir, 149 × 79 km at the edge."""
    zenith, scan = np.radians(zenith_deg), np.radians(scan_angle_deg(zenith_deg))
    range_km = (EARTH_RADIUS_KM + ORBIT_HEIGHT_KM) * np.cos(scan) - EARTH_RADIUS_KM * np.cos(zenith)
    along = range_km * np.radians(BEAM_WIDTH_DEG[instrument])
    return along / np.cos(zenith), along
