"""The header of a Himawari Standard Data file: enough to gather segments, and to tell which a storm needs."""

import struct
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

_MODIFIED_JULIAN_EPOCH = datetime(1858, 11, 17, tzinfo=UTC)
_FIRST_BLOCK = struct.pack("<BHH", 1, 282, 11)  # its number and length, and the number of blocks
_FACTOR_SCALE = 2**16


@dataclass(frozen=True)
class Segment:
    satellite: str
    area: str  # FLDK, JP01, R302, ...
    slot: datetime  # the start of the ten-minute timeline
    start: datetime
    band: int
    wavelength_um: float
    number: int
    count: int
    file_bytes: int
    first_line: int
    lines: int
    longitude: float
    line_factor: int
    line_offset: float
    distance_km: float
    equator_km: float
    pole_km: float

    def covers(self, latitude: np.ndarray, longitude: np.ndarray) -> bool:
        """Whether any point falls on this segment's lines, by the CGMS normalised geostationary projection."""
        squash = (self.pole_km / self.equator_km) ** 2
        geocentric = np.arctan(squash * np.tan(np.radians(latitude)))
        radius = self.pole_km / np.sqrt(1 - (1 - squash) * np.cos(geocentric) ** 2)
        turn = np.radians(longitude - self.longitude)
        ahead = self.distance_km - radius * np.cos(geocentric) * np.cos(turn)
        aside = radius * np.cos(geocentric) * np.sin(turn)
        southward_deg = -np.degrees(np.arctan2(radius * np.sin(geocentric), np.hypot(ahead, aside)))
        line = self.line_offset + southward_deg * self.line_factor / _FACTOR_SCALE
        return bool(((line >= self.first_line - 1) & (line <= self.first_line + self.lines)).any())


def is_hsd(head: bytes) -> bool:
    return head.startswith(_FIRST_BLOCK) and head[6:22].lower().startswith((b"himawari", b"mtsat"))


def read_segment(head: bytes) -> Segment:
    """Raises `struct.error`, `ValueError` or `OverflowError` for a header that is cut short or damaged."""
    blocks = [0]
    for number in range(1, 8):
        found, length = struct.unpack_from("<BH", head, blocks[-1])
        if found != number:
            raise ValueError(f"header block {number} is missing")
        blocks.append(blocks[-1] + length)
    satellite, area, timeline, start_day, header_bytes = struct.unpack_from("<6x16s16x4s2xHd16xI", head)
    columns, lines = struct.unpack_from("<5xHH", head, blocks[1])
    longitude, line_factor, line_offset, *radii_km = struct.unpack_from("<3xd4xI4xf3d", head, blocks[2])
    band, wavelength_um = struct.unpack_from("<3xHd", head, blocks[4])
    count, number, first_line = struct.unpack_from("<3xBBH", head, blocks[6])
    if not 1 <= number <= count:
        raise ValueError(f"it calls itself segment {number} of {count}")
    start = _MODIFIED_JULIAN_EPOCH + timedelta(seconds=round(start_day * 86_400))
    slot = start.replace(hour=timeline // 100, minute=timeline % 100, second=0)
    slot += timedelta(days=round((start - slot) / timedelta(days=1)))
    return Segment(
        satellite.rstrip(b"\0 ").decode("ascii"),
        area.decode("ascii"),
        slot,
        start,
        band,
        wavelength_um,
        number,
        count,
        header_bytes + 2 * columns * lines,
        first_line,
        lines,
        longitude,
        line_factor,
        line_offset,
        *radii_km,
    )
