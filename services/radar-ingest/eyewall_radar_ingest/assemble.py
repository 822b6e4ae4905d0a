"""Joins what the files of one observation hold into one volume."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from eyewall.errors import Rejected, Skipped
from eyewall.radar.volume import Moment, Sweep, Volume
from eyewall.sites import Site
from eyewall.v1.outcome_pb2 import Reason
from eyewall.v1.quality_pb2 import QualityFlag
from eyewall_radar_ingest import limits
from eyewall_radar_ingest.nyquist import find_nyquist
from eyewall_radar_ingest.pairing import paired_reflectivity
from eyewall_radar_ingest.position import find_position
from eyewall_radar_ingest.recording import Cut, Field, Recording, corrupt, has_data

_YEARS_S = (0.0, 4.1e9)  # 1970 to 2099
_LONGEST_VOLUME_S = 3600.0
_RHI_SPREAD_DEG = 5.0  # of the elevation, within a sweep that does not say what it is
_STEEPEST_DEG = 85.0  # above this the beam sees no horizontal wind
_FARTHEST_GATE_M = 2e6
_FASTEST_MS = 300.0  # beyond any wind: such a number is a mark for no data that the file did not declare
_STRONGEST_DBZ = 150.0


def assemble(recordings: Sequence[Recording], uris: Sequence[str], sites: Mapping[str, Site]) -> Volume:
    cuts, truncated = _usable_cuts(recordings)
    position = find_position(recordings, uris, sites)
    start_s = math.floor(min(*(cut.time_s.min() for cut in cuts), *(recording.start_s for recording in recordings)))
    doppler = [(cut, cut.velocity) for cut in cuts if cut.velocity]
    sweeps = tuple(_sweep(cut, velocity, cuts, start_s, position.nyquist_ms) for cut, velocity in doppler)
    with_echo = [has_data(sweep.velocity) for sweep in sweeps]
    if not any(with_echo):
        raise Skipped(Reason.REASON_TOO_LITTLE_DATA, "no gate of it holds a Doppler velocity")
    # Py-ART and Radx give the reflectivity half of a split cut an empty velocity: that is no sweep lost.
    tilts_deg = np.array([sweep.elevation_deg for sweep in sweeps])
    lost = any(np.abs(tilts_deg[with_echo] - tilt_deg).min() > 0.25 for tilt_deg in tilts_deg)
    flags = {
        QualityFlag.QUALITY_FLAG_TRUNCATED: truncated or lost,
        QualityFlag.QUALITY_FLAG_NO_REFLECTIVITY: all(sweep.reflectivity is None for sweep in sweeps),
        QualityFlag.QUALITY_FLAG_NYQUIST_UNKNOWN: any(
            echo and not cut.unfolded and not sweep.nyquist_source
            for (cut, _), sweep, echo in zip(doppler, sweeps, with_echo, strict=True)
        ),
        QualityFlag.QUALITY_FLAG_SATURATED: any(recording.saturated for recording in recordings),
    }
    return Volume(
        site=position.site,
        time=datetime.fromtimestamp(start_s, UTC),
        latitude=position.latitude,
        longitude=position.longitude,
        altitude_m=position.altitude_m,
        sweeps=sweeps,
        flags=tuple(flag for flag, raised in flags.items() if raised),
    )


def _usable_cuts(recordings: Sequence[Recording]) -> tuple[list[Cut], bool]:
    """The PPI cuts in the order scanned, each once, and whether something is missing. Skips if none has velocity."""
    stated = [cut for recording in recordings for cut in recording.cuts]
    limits.check_sweeps(len(stated))
    limits.check_gates(sum(cut.velocity.moment.codes.size for cut in stated if cut.velocity))
    cuts = [cut for cut in map(_sound_rays, stated) if cut is not None]
    if not cuts:
        raise corrupt("it holds no ray with a possible time and direction")
    missing = sum(len(cut.time_s) for cut in cuts) < sum(len(cut.time_s) for cut in stated)
    missing |= any(recording.truncated for recording in recordings)
    cuts = _each_once([cut for cut in cuts if _is_ppi(cut)])
    if not cuts:
        detail = "it holds only RHI or fixed-beam scans, and winds need a PPI sweep round the radar"
        raise Skipped(Reason.REASON_UNSUITABLE_SCAN, detail)
    if not any(cut.velocity for cut in cuts):
        if missing:
            raise corrupt("it is cut short before its first sweep of Doppler velocity")
        held = "reflectivity only, and " if any(cut.reflectivity for cut in cuts) else ""
        raise Skipped(Reason.REASON_NO_VELOCITY, f"it holds {held}no Doppler velocity")
    if max(cut.time_s.max() for cut in cuts) - min(cut.time_s.min() for cut in cuts) > _LONGEST_VOLUME_S:
        raise Rejected(Reason.REASON_INVALID_VALUE, "its sweeps are over an hour apart, so they are not one volume")
    return cuts, missing


def _sweep(cut: Cut, velocity: Field, cuts: Sequence[Cut], start_s: float, site_ms: float | None) -> Sweep:
    nyquist = find_nyquist(cut, velocity.moment, site_ms)
    return Sweep(
        elevation_deg=cut.elevation_deg,
        first_gate_m=velocity.first_gate_m,
        gate_spacing_m=velocity.gate_spacing_m,
        azimuth_deg=cut.azimuth_deg % 360.0,
        ray_elevation_deg=cut.ray_elevation_deg,
        ray_time_s=cut.time_s - start_s,
        nyquist_ms=nyquist.per_ray_ms,
        velocity=velocity.moment,
        reflectivity=paired_reflectivity(cut, velocity, cuts),
        nyquist_source=nyquist.source,
        prf_nyquists_ms=nyquist.of_each_prf_ms,
    )


def _sound_rays(cut: Cut) -> Cut | None:
    """The cut without the rays that have no direction, and with a time and an elevation for all others."""
    timed = (cut.time_s >= _YEARS_S[0]) & (cut.time_s < _YEARS_S[1])
    keep = np.abs(cut.azimuth_deg) <= 720
    elevations_deg = (np.where(np.abs(cut.ray_elevation_deg) <= 360, cut.ray_elevation_deg, np.nan) + 180) % 360 - 180
    tilt_deg = cut.elevation_deg
    if np.isfinite(elevations_deg).any():
        measured_deg = float(np.nanmedian(elevations_deg))
        tilt_deg = tilt_deg if abs(tilt_deg - measured_deg) < 1.0 else measured_deg
    if not keep.any() or not timed.any() or not math.isfinite(tilt_deg):
        return None
    rows = slice(None) if keep.all() else keep

    def kept(values: np.ndarray | float) -> np.ndarray:
        return np.broadcast_to(np.asarray(values, np.float64), len(keep))[rows]

    return replace(
        cut,
        elevation_deg=tilt_deg,
        azimuth_deg=kept(cut.azimuth_deg),
        ray_elevation_deg=np.where(np.isfinite(elevations_deg), elevations_deg, tilt_deg)[rows],
        time_s=np.where(timed, cut.time_s, np.median(cut.time_s[timed]))[rows],
        velocity=_sound_field(cut.velocity, rows, len(keep), _FASTEST_MS),
        reflectivity=_sound_field(cut.reflectivity, rows, len(keep), _STRONGEST_DBZ),
        nyquist_ms=kept(cut.nyquist_ms),
        prfs_hz=tuple(map(kept, cut.prfs_hz)),
    )


def _sound_field(field: Field | None, rows: np.ndarray | slice, rays: int, largest: float) -> Field | None:
    if field is None or not field.moment.codes.size:
        return None
    codes, scale, offset = field.moment.codes, field.moment.scale, field.moment.offset
    if codes.ndim != 2 or len(codes) != rays:
        raise corrupt(f"a sweep of {rays} rays has data of shape {codes.shape}")
    farthest_m = abs(field.first_gate_m) + field.gate_spacing_m * codes.shape[1]
    if not (field.gate_spacing_m >= 1 and farthest_m < _FARTHEST_GATE_M and math.isfinite(scale + offset)):
        raise Rejected(Reason.REASON_INVALID_VALUE, "a sweep has an impossible gate spacing, range or scale")
    codes = codes[rows]
    if codes.dtype.kind == "f":
        codes = np.where(np.abs(codes) <= largest, codes, np.float32(np.nan))
    elif max(abs(offset + scale), abs(offset + scale * int(codes.max()))) > largest:
        codes = codes * (np.abs(offset + scale * np.arange(256**codes.itemsize)) <= largest)[codes]
    return replace(field, moment=Moment(codes, scale, offset))


def _is_ppi(cut: Cut) -> bool:
    low_deg, high_deg = np.percentile(cut.ray_elevation_deg, (20, 80))
    return cut.is_ppi and high_deg - low_deg < _RHI_SPREAD_DEG and abs(cut.elevation_deg) < _STEEPEST_DEG


def _each_once(cuts: Sequence[Cut]) -> list[Cut]:
    """Of the cuts that came twice, or as two products of one sweep, the one with the most gates."""

    def gates(cut: Cut) -> tuple[int, ...]:
        return tuple(field.moment.codes.size if field else 0 for field in (cut.velocity, cut.reflectivity))

    best: dict[tuple[float, float, bool], Cut] = {}
    for cut in sorted(cuts, key=gates, reverse=True):
        best.setdefault((float(cut.time_s.min()), round(cut.elevation_deg, 2), cut.velocity is None), cut)
    return sorted(best.values(), key=lambda cut: (cut.time_s.min(), cut.elevation_deg))
