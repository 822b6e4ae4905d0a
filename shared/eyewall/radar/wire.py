"""A volume as one message, without loss."""

import math

import cramjam
import numpy as np

from eyewall.errors import Rejected
from eyewall.kernels import parallel_map
from eyewall.messages import to_datetime, to_timestamp
from eyewall.radar.volume import Moment, Sweep, Volume
from eyewall.v1.outcome_pb2 import Reason
from eyewall.v1.radar_pb2 import PackedArray, RadarMoment, RadarSweep, RadarVolume

# A super-resolution NEXRAD volume with every repeated cut has under 15 million velocity gates.
MAX_VOLUME_GATES = 150_000_000
_ZSTD_LEVEL = 1  # higher levels save a tenth of the bytes for several times the time
_DTYPES = frozenset({"|u1", "|i1", "<u2", "<f4", "<f8"})
_RAY_FIELDS = ("azimuth_deg", "ray_elevation_deg", "ray_time_s", "nyquist_ms")
_DEALIAS_FIELDS = ("folds", "speckle_ms", "doubt")


def pack(array: np.ndarray) -> PackedArray:
    array = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    packed = cramjam.zstd.compress(_bytes(array), level=_ZSTD_LEVEL)
    return PackedArray(dtype=array.dtype.str, shape=array.shape, zstd=bytes(packed))


def unpack(packed: PackedArray) -> np.ndarray:
    if packed.dtype not in _DTYPES or math.prod(packed.shape) > MAX_VOLUME_GATES:
        raise _corrupt(f"an array of {packed.dtype!r} and shape {tuple(packed.shape)}")
    array = np.empty(tuple(packed.shape), packed.dtype)
    try:
        size = cramjam.zstd.decompress_into(packed.zstd, _bytes(array)) if array.size else 0
    except (cramjam.DecompressionError, OSError) as error:
        raise _corrupt(f"an array that does not unpack ({error})") from error
    if size != array.nbytes:
        raise _corrupt("an array that is cut short")
    return array


def _bytes(array: np.ndarray) -> memoryview:
    return array.reshape(-1).view(np.uint8).data


def _corrupt(what: str) -> Rejected:
    return Rejected(Reason.REASON_CORRUPT, f"the radar volume message holds {what}")


def to_message(volume: Volume) -> RadarVolume:
    return RadarVolume(
        site=volume.site,
        time=to_timestamp(volume.time),
        latitude=volume.latitude,
        longitude=volume.longitude,
        altitude_m=volume.altitude_m,
        sweeps=parallel_map(_sweep_to_message, volume.sweeps),
        flags=volume.flags,
    )


def from_message(message: RadarVolume) -> Volume:
    if sum(math.prod(sweep.velocity.codes.shape) for sweep in message.sweeps) > MAX_VOLUME_GATES:
        raise Rejected(Reason.REASON_TOO_LARGE, f"the volume has over {MAX_VOLUME_GATES:,} gates")
    return Volume(
        site=message.site,
        time=to_datetime(message.time),
        latitude=message.latitude,
        longitude=message.longitude,
        altitude_m=message.altitude_m,
        sweeps=tuple(parallel_map(_sweep_from_message, message.sweeps)),
        flags=tuple(message.flags),
    )


def _sweep_to_message(sweep: Sweep) -> RadarSweep:
    message = RadarSweep(
        elevation_deg=sweep.elevation_deg,
        first_gate_m=sweep.first_gate_m,
        gate_spacing_m=sweep.gate_spacing_m,
        nyquist_source=sweep.nyquist_source,
        prf_nyquists_ms=sweep.prf_nyquists_ms,
    )
    for name in ("velocity", "reflectivity"):
        if (moment := getattr(sweep, name)) is not None:
            packed = RadarMoment(codes=pack(moment.codes), scale=moment.scale, offset=moment.offset)
            getattr(message, name).CopyFrom(packed)
    for name in _RAY_FIELDS:
        getattr(message, name).CopyFrom(pack(np.asarray(getattr(sweep, name), np.float64)))
    for name in _DEALIAS_FIELDS:
        if (array := getattr(sweep, name)) is not None:
            getattr(message, name).CopyFrom(pack(array))
    return message


def _sweep_from_message(message: RadarSweep) -> Sweep:
    shape = tuple(message.velocity.codes.shape)
    if len(shape) != 2 or not message.gate_spacing_m > 0:
        raise _corrupt("a sweep without gates")

    # Kernels check no bounds, so every array must have the sweep's shape.
    def array(packed: PackedArray, expected: tuple[int, ...] = shape) -> np.ndarray:
        if tuple(packed.shape) != expected:
            raise _corrupt(f"an array of shape {tuple(packed.shape)} in a sweep of {shape}")
        return unpack(packed)

    def moment(packed: RadarMoment) -> Moment:
        return Moment(array(packed.codes), packed.scale, packed.offset)

    return Sweep(
        elevation_deg=message.elevation_deg,
        first_gate_m=message.first_gate_m,
        gate_spacing_m=message.gate_spacing_m,
        azimuth_deg=array(message.azimuth_deg, shape[:1]),
        ray_elevation_deg=array(message.ray_elevation_deg, shape[:1]),
        ray_time_s=array(message.ray_time_s, shape[:1]),
        nyquist_ms=array(message.nyquist_ms, shape[:1]),
        velocity=moment(message.velocity),
        reflectivity=moment(message.reflectivity) if message.HasField("reflectivity") else None,
        nyquist_source=message.nyquist_source,
        prf_nyquists_ms=tuple(message.prf_nyquists_ms),
        folds=array(message.folds) if message.HasField("folds") else None,
        speckle_ms=array(message.speckle_ms) if message.HasField("speckle_ms") else None,
        doubt=array(message.doubt) if message.HasField("doubt") else None,
    )
