"""Every tropical cyclone whose centre a volume shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from eyewall.geodesy import from_local_km
from eyewall.radar.central_pressure import OUTSIDE_EYEWALL
from eyewall.radar.volume import Volume
from eyewall_vdad_center.eye.finder import Eye, find_eyes
from eyewall_vdad_center.gridding.cappi import Stack, usable_sweeps
from eyewall_vdad_center.position_error import TILT_KM_PER_KM, surface_error_km
from eyewall_vdad_center.ring_fit.centre import WORST_FIT_KM, follow_centre
from eyewall_vdad_center.ring_fit.evidence import OBVIOUS, Evidence, weigh
from eyewall_vdad_center.ring_fit.wrong_folds import fold_edge_km
from eyewall_vdad_center.structure.level import Level, describe_level
from eyewall_vdad_center.view import NEAREST_STORMS_KM, View, base_layer

_LEAST_ERROR_KM = 0.5  # the centres of the wind and of the pressure differ
_SMEARING_RMWS = 3.0  # rings that are one RMW off centre lose about a third of the peak
_DISAGREEMENT = 2.5  # times the two methods' errors: one pair in 500 is as far apart by chance

_LEVELS_M = np.arange(1000.0, 8001.0, 1000.0)
_HIGHEST_LOW_LEVEL_M = 4000.0
_STEEPEST_STEP_KM = 8.0  # from one level's centre to the next
_LEVEL_EVIDENCE = Evidence(peak_ms=5.0, broad_ms=0.0, roundness=3.0, core=0.8, surround=0.7)


@dataclass(frozen=True)
class Vortex:
    volume: Volume
    base: Level  # as near 2 km as the beams pass: the fix comes from it
    evidence: Evidence
    stack: Stack  # round the storm
    wide_stack: Stack  # the radar's whole view
    is_broad: bool = False  # its centre is not the ring fit's
    eye: Eye | None = None  # the same storm's, in reflectivity

    @property
    def is_obvious(self) -> bool:
        """Whether it is a tropical cyclone even if no advisory expects one."""
        return self.evidence.meets(OBVIOUS) or (self.eye is not None and self.eye.is_obvious)

    @property
    def time(self) -> datetime:
        """When the base layer's core was scanned."""
        return self.volume.time + timedelta(seconds=round(self.base.time_s))

    @cached_property
    def position(self) -> tuple[float, float]:
        """At the base layer's height: the wind's centre and the eye's, each weighted by its own error."""
        centre_km = self._wind_centre_km + self._eye_weight * self._to_eye_km
        return self.on_earth(centre_km.real, centre_km.imag)

    @property
    def position_error_km(self) -> float:
        """Root mean square distance from the centre at the surface."""
        own_error_km = self._wind_error_km * math.sqrt(1.0 - self._eye_weight)
        if self.methods_disagree:
            own_error_km = max(own_error_km, self.methods_apart_km / math.sqrt(2.0))
        return surface_error_km(own_error_km, self.base.height_m, self.base.centre.rings.range_km)

    @property
    def methods_apart_km(self) -> float:
        """From the wind's centre to the eye's; 0 with no eye."""
        return abs(self._to_eye_km)

    @property
    def methods_disagree(self) -> bool:
        return self.methods_apart_km > _DISAGREEMENT * math.hypot(self._wind_error_km, self._eye_error_km)

    @property
    def wind_doubt(self) -> float:
        """The wind's relative error from what the rings cannot tell: that they are off centre or hold wrong folds."""
        eye_says_km = self.methods_apart_km * (1.0 if self.methods_disagree else self._eye_weight)
        offset_km = math.hypot(eye_says_km, self.is_broad * self.base.centre.fit_error_km)
        # The wind goes as 1/Rd, and its peak is smeared.
        scale_km = min(self.base.centre.rings.range_km, _SMEARING_RMWS * self.base.winds.peak.radius_km)
        return math.hypot(offset_km / scale_km, self.left_out_share, self.fold_edge_share)

    @cached_property
    def left_out_share(self) -> float:
        """Of the base layer's velocities out to 1.4 RMW, those that were left out as wrongly unfolded."""
        grid, kept = self.stack.grid, np.isfinite(self.base.layer.vd)
        radius_km = np.abs(grid.points_km - self.base.centre.position_km)
        measured = np.isfinite(base_layer(self.stack).vd) & (
            radius_km <= OUTSIDE_EYEWALL * self.base.winds.peak.radius_km
        )
        return float((measured & ~kept).sum() / max(measured.sum(), 1))

    @cached_property
    def fold_edge_share(self) -> float:
        """The length of the jumps of a fold that remain in the base layer's core, over that of the ring at the RMW."""
        base, rmw_km = self.base, self.base.winds.peak.radius_km
        core_km = OUTSIDE_EYEWALL * base.winds.eyewalls[-1].radius_km
        return fold_edge_km(self.volume, base.layer, base.centre.position_km, core_km) / (2.0 * math.pi * rmw_km)

    @cached_property
    def _wind_centre_km(self) -> complex:
        """The low levels, moved along the tilt, steady the base layer's own centre."""
        low = [self.base, *(v for height_m, v in self.levels.items() if self.tilt and height_m <= _HIGHEST_LOW_LEVEL_M)]
        rises_km = [(level.height_m - self.base.height_m) / 1000.0 for level in low]
        centres_km = [self.centre_at_fix_time_km(level) for level in low] - np.outer(rises_km, self.tilt or (0.0, 0.0))
        return complex(*np.average(centres_km, axis=0, weights=[_weight(level) ** 2 for level in low]))

    @property
    def _wind_error_km(self) -> float:
        return math.hypot(self.base.centre.fit_error_km, _LEAST_ERROR_KM)

    @cached_property
    def _to_eye_km(self) -> complex:
        if self.eye is None:
            return 0j
        drift_km = complex(self.base.flow.u_ms, self.base.flow.v_ms) * (self.eye.time_s - self.base.time_s) / 1000.0
        return self.eye.centre_km - drift_km - self._wind_centre_km

    @property
    def _eye_error_km(self) -> float:
        if self.eye is None:
            return math.inf
        return math.hypot(self.eye.own_error_km, TILT_KM_PER_KM * (self.eye.height_m - self.base.height_m) / 1000.0)

    @property
    def _eye_weight(self) -> float:
        return 1.0 / (1.0 + (self._eye_error_km / self._wind_error_km) ** 2)

    @cached_property
    def levels(self) -> dict[float, Level]:
        """By height in m: those at which the sweeps surround the centre. Empty for a single sweep or a broad vortex."""
        if self.is_broad or np.ptp([sweep.elevation_deg for sweep in usable_sweeps(self.volume)]) < 0.3:
            return {}
        levels, below = {}, self.base
        for height_m in _LEVELS_M.tolist():
            if (level := self._level(height_m, below)) is not None:
                levels[height_m] = below = level
        return levels

    @property
    def structure(self) -> dict[float, Level]:
        """The levels, or the base layer if there are none."""
        return self.levels or {self.base.height_m: self.base}

    @cached_property
    def tilt(self) -> tuple[float, float] | None:
        """km east and north per km of height; None with fewer than three levels."""
        if len(self.levels) < 3:
            return None
        centres_km = [self.centre_at_fix_time_km(level) for level in self.levels.values()]
        weights = [_weight(level) for level in self.levels.values()]
        east, north = np.polyfit([level.height_m / 1000.0 for level in self.levels.values()], centres_km, 1, w=weights)[
            0
        ]
        return float(east), float(north)

    def centre_at_fix_time_km(self, level: Level) -> tuple[float, float]:
        """Higher levels are scanned later, and the storm's drift meanwhile is not tilt."""
        late_ks = (level.time_s - self.base.time_s) / 1000.0
        flow = self.base.flow
        return level.centre.east_km - flow.u_ms * late_ks, level.centre.north_km - flow.v_ms * late_ks

    def on_earth(self, east_km: float, north_km: float) -> tuple[float, float]:
        latitude, longitude = from_local_km(self.volume.latitude, self.volume.longitude, east_km, north_km)
        return float(latitude), float(longitude)

    def _level(self, height_m: float, below: Level) -> Level | None:
        layer, start = self.stack.cappi(height_m), below.centre
        centre = follow_centre(layer, start.east_km, start.north_km, start.outer_km)
        if (
            centre is None
            or np.hypot(centre.east_km - start.east_km, centre.north_km - start.north_km) > _STEEPEST_STEP_KM
            or centre.fit_error_km > WORST_FIT_KM
        ):
            return None
        level = describe_level(self.wide_stack.cappi(height_m), centre, below.spin, self.base)
        return level if weigh(centre.rings, level.ring_winds, level.spin).meets(_LEVEL_EVIDENCE) else None


def _weight(level: Level) -> float:
    return 1.0 / float(np.hypot(level.centre.fit_error_km, _LEAST_ERROR_KM))


def find_vortices(volume: Volume) -> list[Vortex]:
    """In an unfolded volume, clearest first, each with its eye if it has one."""
    view = View.of(volume)
    return vortices_in(view, find_eyes(volume)) if view else []


def vortices_in(view: View, eyes: Sequence[Eye]) -> list[Vortex]:
    vortices = []
    for seen in view.search([eye.centre_km for eye in eyes]):
        eye = next((eye for eye in eyes if abs(eye.centre_km - seen.centre_km) < NEAREST_STORMS_KM), None)
        vortices.append(Vortex(view.volume, seen.base, seen.evidence, seen.stack, view.stack, seen.is_broad, eye))
    return vortices
