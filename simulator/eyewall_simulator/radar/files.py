"""A volume as the file that a NEXRAD or a CINRAD SA radar would write."""

import bz2
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eyewall.kernels import parallel_map
from eyewall.radar.volume import Sweep, Volume

_FRAME_BYTES = 2432
_RADIALS_PER_RECORD = 120
_METADATA_FRAMES = 134
_CODES_PER_DEG = 32768 / 180
_PATTERN = 21
_SA_VELOCITY_GATES = 920
_SA_REFLECTIVITY_GATES = 460
_SA_GATES_PER_REFLECTIVITY_GATE = 4


@dataclass(frozen=True)
class _Radial:
    sweep: Sweep
    cut: int  # from 1
    ray: int  # from 0
    status: int
    day: int  # 1 January 1970 is day 1
    milliseconds: int
    velocity: bytes
    velocity_step_ms: float
    reflectivity: bytes

    @property
    def nyquist_cm_s(self) -> int:
        return round(100 * float(np.nan_to_num(self.sweep.nyquist_ms[self.ray])))


def write_nexrad(volume: Volume, folder: Path) -> Path:
    """Archive II with message 31 in bzip2 records. The file keeps the first four letters of the site."""
    path = folder / f"{_icao(volume).decode()}{volume.time:%Y%m%d_%H%M%S}_V06"
    path.write_bytes(b"".join(_nexrad_chunks(volume)))
    return path


def write_nexrad_chunks(volume: Volume, folder: Path) -> list[Path]:
    """The same volume as it is sent in real time: a start chunk, then one for each 120 radials."""
    chunks = _nexrad_chunks(volume)
    kinds = "S" + "I" * (len(chunks) - 2) + "E"
    paths = [folder / f"{volume.time:%Y%m%d-%H%M%S}-{n:03d}-{kind}" for n, kind in enumerate(kinds, 1)]
    for path, chunk in zip(paths, chunks, strict=True):
        path.write_bytes(chunk)
    return paths


def write_cinrad(volume: Volume, folder: Path) -> Path:
    """CINRAD SA base data in bzip2. Only its name tells the site, and a sites file must give the position.

    The format holds at most 920 velocity gates, and reflectivity on gates four times as long.
    """
    if any(sweep.velocity.codes.shape[1] > _SA_VELOCITY_GATES for sweep in volume.sweeps):
        raise ValueError(f"a CINRAD SA radial holds at most {_SA_VELOCITY_GATES} velocity gates")
    path = folder / f"Z_RADR_I_{volume.site}_{volume.time:%Y%m%d%H%M%S}_O_DOR_SA_CAP.bin.bz2"
    path.write_bytes(bz2.compress(b"".join(map(_cinrad_radial, _radials(volume)))))
    return path


def _radials(volume: Volume) -> Iterator[_Radial]:
    for cut, sweep in enumerate(volume.sweeps, 1):
        velocity = sweep.velocity.values()
        step_ms = 1.0 if (np.abs(velocity) > 63.0).any() else 0.5
        velocity_codes = _codes(velocity / step_ms + 129)
        dbz_codes = _codes(2 * sweep.reflectivity.values() + 66) if sweep.reflectivity else velocity_codes[:, :0]
        for ray, time_s in enumerate(sweep.ray_time_s):
            status = 1
            if ray == 0:
                status = 3 if cut == 1 else 0
            if ray == len(velocity) - 1:
                status = 4 if cut == len(volume.sweeps) else 2
            day, milliseconds = divmod(round(1000 * (volume.time.timestamp() + time_s)), 86_400_000)
            codes = velocity_codes[ray].tobytes()
            yield _Radial(sweep, cut, ray, status, day + 1, milliseconds, codes, step_ms, dbz_codes[ray].tobytes())


def _codes(scaled: np.ndarray) -> np.ndarray:
    return np.nan_to_num(np.clip(np.rint(scaled), 2, 255)).astype(np.uint8)


def _angle(degrees: float) -> int:
    return round(degrees * _CODES_PER_DEG) % 65536


def _icao(volume: Volume) -> bytes:
    return "".join(filter(str.isalnum, volume.site)).encode("ascii", "ignore")[:4].ljust(4, b"X")


def _nexrad_chunks(volume: Volume) -> list[bytes]:
    radials = list(_radials(volume))
    messages = [_message(31, radial, _message_31(volume, radial)) for radial in radials]
    records = [b"".join(messages[at : at + _RADIALS_PER_RECORD]) for at in range(0, len(messages), _RADIALS_PER_RECORD)]
    metadata = _message(5, radials[0], _message_5(volume)).ljust(_FRAME_BYTES, b"\0")
    packed = parallel_map(bz2.compress, [metadata.rjust(_METADATA_FRAMES * _FRAME_BYTES, b"\0"), *records])
    chunks = [struct.pack(">i", len(record)) + record for record in packed]
    chunks[-1] = struct.pack(">i", -len(packed[-1])) + packed[-1]
    chunks[0] = (
        b"AR2V0006.001" + struct.pack(">II", radials[0].day, radials[0].milliseconds) + _icao(volume) + chunks[0]
    )
    return chunks


def _message(kind: int, radial: _Radial, body: bytes) -> bytes:
    return struct.pack(">12xHBBHHIHH", 8 + len(body) // 2, 8, kind, 0, radial.day, radial.milliseconds, 1, 1) + body


def _message_5(volume: Volume) -> bytes:
    """The coverage pattern: each cut's angle, as a contiguous Doppler scan."""
    cuts = b"".join(struct.pack(">HBB42x", _angle(sweep.elevation_deg), 0, 2) for sweep in volume.sweeps)
    return struct.pack(">HHHHHBB10x", 11 + len(cuts) // 2, 2, _PATTERN, len(volume.sweeps), 1, 2, 2) + cuts


def _message_31(volume: Volume, radial: _Radial) -> bytes:
    sweep = radial.sweep

    def moment(name: bytes, codes: bytes, codes_per_unit: float, zero_code: float) -> bytes:
        gates = (len(codes), round(sweep.first_gate_m), round(sweep.gate_spacing_m))
        return struct.pack(">4s4xHhH5xBff", name, *gates, 8, codes_per_unit, zero_code) + codes + bytes(len(codes) % 2)

    site = (volume.latitude, volume.longitude, round(volume.altitude_m), 0)
    blocks = [
        struct.pack(">4sHBBffhH20xH2x", b"RVOL", 44, 1, 0, *site, _PATTERN),
        struct.pack(">4sH6x", b"RELV", 12),
        struct.pack(">4sHH8xH2x", b"RRAD", 20, round(sweep.range_m[-1] / 100), radial.nyquist_cm_s),
        *([moment(b"DREF", radial.reflectivity, 2.0, 66.0)] if radial.reflectivity else []),
        moment(b"DVEL", radial.velocity, 1 / radial.velocity_step_ms, 129.0),
    ]
    *pointers, size = np.cumsum([68, *map(len, blocks)]).tolist()
    when = (_icao(volume), radial.milliseconds, radial.day, radial.ray + 1)
    spacing = 1 if len(sweep.azimuth_deg) > 540 else 2
    where = (
        sweep.azimuth_deg[radial.ray],
        size,
        spacing,
        radial.status,
        radial.cut,
        1,
        sweep.ray_elevation_deg[radial.ray],
    )
    header = struct.pack(">4sIHHf2xHBBBBf2xH", *when, *where, len(blocks))
    return header + struct.pack(">9I", *pointers, *[0] * (9 - len(pointers))) + b"".join(blocks)


def _cinrad_radial(radial: _Radial) -> bytes:
    sweep, every = radial.sweep, _SA_GATES_PER_REFLECTIVITY_GATE
    reflectivity = radial.reflectivity[every // 2 :: every]
    first_m, spacing_m = round(sweep.first_gate_m), round(sweep.gate_spacing_m)
    azimuth, elevation = _angle(sweep.azimuth_deg[radial.ray]), _angle(sweep.ray_elevation_deg[radial.ray])
    header = struct.pack("<14xH12xIHH", 1, radial.milliseconds, radial.day, round(sweep.range_m[-1] / 100))
    header += struct.pack("<5H", azimuth, radial.ray + 1, radial.status, elevation, radial.cut)
    header += struct.pack("<hhHH", first_m + (every - 1) * spacing_m // 2, first_m, every * spacing_m, spacing_m)
    header += struct.pack("<HHH4x", len(reflectivity), len(radial.velocity), 1)
    pointers = (100, 100 + _SA_REFLECTIVITY_GATES, 100 + _SA_REFLECTIVITY_GATES + _SA_VELOCITY_GATES)
    resolution = round(4 * radial.velocity_step_ms)
    header += struct.pack("<5H8x4H38x", *pointers, resolution, _PATTERN, *pointers, radial.nyquist_cm_s)
    return (header + reflectivity.ljust(_SA_REFLECTIVITY_GATES, b"\0") + radial.velocity).ljust(_FRAME_BYTES, b"\0")
