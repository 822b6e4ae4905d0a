"""Gives each velocity cut its reflectivity, on the velocity's own rays and gates."""

from collections.abc import Sequence

import numpy as np

from eyewall.radar.volume import Moment
from eyewall_radar_ingest.recording import Cut, Field, has_data

SAME_TILT_DEG = 0.25  # the halves of a split cut differ by up to 0.15°; the closest distinct tilts by 0.3°


def paired_reflectivity(cut: Cut, velocity: Field, cuts: Sequence[Cut]) -> Moment | None:
    """The cut's own, or else that of the cut at the same tilt that is nearest in time."""
    if cut.reflectivity is not None and has_data(cut.reflectivity.moment):
        return _on_gates(cut.reflectivity, slice(None), velocity)

    def distance(other: Cut) -> tuple[bool, float, float]:
        tilt_deg = abs(other.elevation_deg - cut.elevation_deg)
        return len(other.time_s) < len(cut.time_s) / 3, abs(other.time_s.mean() - cut.time_s.mean()), tilt_deg

    for other in sorted((o for o in cuts if abs(o.elevation_deg - cut.elevation_deg) < SAME_TILT_DEG), key=distance):
        if other.reflectivity is not None and has_data(other.reflectivity.moment):
            rays, seen = _nearest_rays(other.azimuth_deg, cut.azimuth_deg)
            moment = _on_gates(other.reflectivity, rays, velocity)
            moment.codes[~seen] = _no_data(moment)
            return moment
    return None


def _nearest_rays(have_deg: np.ndarray, want_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest ray to each wanted azimuth, and whether it is within one step between rays."""
    order = np.argsort(have_deg % 360, kind="stable")
    ring = have_deg[order] % 360
    after = np.searchsorted(ring, want_deg % 360)
    either = np.stack([after - 1, after % len(ring)])
    off_deg = np.abs((ring[either] - want_deg + 180) % 360 - 180)
    step_deg = np.median(np.diff(ring)) if len(ring) > 1 else 1.0
    return order[np.choose(off_deg.argmin(axis=0), either)], off_deg.min(axis=0) <= max(step_deg, 0.5)


def _on_gates(source: Field, rays: np.ndarray | slice, target: Field) -> Moment:
    codes = source.moment.codes[rays]
    count = target.moment.codes.shape[1]
    range_m = target.first_gate_m + target.gate_spacing_m * np.arange(count)
    gates = np.floor((range_m - source.first_gate_m) / source.gate_spacing_m + 0.5).astype(np.intp)
    if count <= codes.shape[1] and np.array_equal(gates, np.arange(count)):
        codes = np.ascontiguousarray(codes[:, :count])
    else:
        outside = (gates < 0) | (gates >= codes.shape[1])
        codes = codes.take(gates, axis=1, mode="clip")
        codes[:, outside] = _no_data(source.moment)
    return Moment(codes, source.moment.scale, source.moment.offset)


def _no_data(moment: Moment) -> float:
    return np.nan if moment.codes.dtype.kind == "f" else 0
