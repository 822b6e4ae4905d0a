"""The search of all the velocities that a radar has, for vortices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eyewall.physics.rotation import cyclonic_sign
from eyewall.radar.volume import Volume
from eyewall_vdad_center.gridding.cappi import Gridder, Layer, Stack, usable_sweeps
from eyewall_vdad_center.gridding.grid import Grid
from eyewall_vdad_center.ring_fit.broad import find_broad_centre
from eyewall_vdad_center.ring_fit.centre import WORST_FIT_KM, Centre, find_centre
from eyewall_vdad_center.ring_fit.evidence import BROAD, CREDIBLE, Evidence, weigh
from eyewall_vdad_center.ring_fit.rings import sample_rings
from eyewall_vdad_center.ring_fit.search import best_nearby, candidates
from eyewall_vdad_center.ring_fit.wrong_folds import without_islands, without_wrong_folds
from eyewall_vdad_center.structure.flow import mean_flow
from eyewall_vdad_center.structure.level import Level, describe_level
from eyewall_vdad_center.structure.winds import ring_winds

_SEARCH_SPACING_KM = 4.0
NEAREST_STORMS_KM = 80.0  # two centres nearer than this are one storm's
_BASE_HEIGHT_M = 2000.0  # above the boundary layer's inflow and most clutter, and below most of the tilt
_BASE_REACH_M = 5500.0  # far from the radar the lowest beam stands in, up to this much higher
_FARTHEST_KM = 320.0  # even the lowest beam is above the base layer from here on
_SEARCH_RADII_KM = np.arange(4.0, 121.0, 4.0)
_PROMISING = Evidence(peak_ms=0.0, broad_ms=6.0, roundness=1.8, core=0.6, surround=0.45)  # on the coarse grid
_OUTER_RING_KM = (60.0, 140.0)
_OUTER_RING_RATIO = 2.0  # to the RMW
_START_WITHIN_KM = 12.0  # of a candidate, the best start for the fit is looked for
_GRID_MARGIN_KM = 16.0  # beyond the outer ring, for that search and for the tilt
_GRID_EDGE_KM = 4.0  # nearer to a grid's edge, the Barnes weights lack a side
_MOST_FAILED_LOOKS = 2  # a storm is among the first candidates, and each closer look is costly
_BROAD_EYEWALL_KM = 50.0  # with its innermost wind maximum further out, a vortex gives the ring fit little to hold
_BROAD_SEPARATION_KM = 200.0  # nearer than this to a clearer centre, a broad vortex is that storm's outer wind


@dataclass(frozen=True)
class Sighting:
    """A vortex in the base layer."""

    base: Level
    evidence: Evidence
    stack: Stack  # round it
    is_broad: bool = False

    @property
    def centre_km(self) -> complex:
        return self.base.centre.position_km


def view_km(volume: Volume) -> float:
    """How far out the volume has gates that are low enough to use; 0 if it has no usable sweep."""
    reaches_m = (
        np.max(
            sweep.ground_range_m,
            where=volume.altitude_m + sweep.height_m <= _BASE_HEIGHT_M + _BASE_REACH_M,
            initial=0.0,
        )
        for sweep in usable_sweeps(volume)
    )
    return min(float(max(reaches_m, default=0.0)) / 1000.0, _FARTHEST_KM)


def base_layer(stack: Stack) -> Layer:
    """At 2 km, or on the nearest beam up to 7.5 km."""
    return stack.cappi(_BASE_HEIGHT_M, _BASE_REACH_M)


class View:
    """All that the radar sees, on the search's coarse grid. Positions are km east + i north of it."""

    def __init__(self, volume: Volume, reach_km: float) -> None:
        self.volume, self._gridder = volume, Gridder(volume)
        self.stack = self._gridder.stack(Grid.around(0.0, 0.0, reach_km, _SEARCH_SPACING_KM))
        self.spin = cyclonic_sign(volume.latitude)
        self._layer = base_layer(self.stack)
        self._candidates_km = [complex(*candidate) for candidate in candidates(self._layer, self.spin)]
        self._looks: list[Stack] = []

    @classmethod
    def of(cls, volume: Volume) -> "View | None":
        """None if the volume has no velocities that are low enough to use."""
        return cls(volume, reach_km) if (reach_km := view_km(volume)) else None

    def search(self, eyes_km: Sequence[complex]) -> list[Sighting]:
        """Clearest first. The eyes in the reflectivity are tried before the velocities' own candidates."""
        found: list[Sighting] = []
        failed_km: list[complex] = []

        def is_new(point_km: complex, separation_km: float = NEAREST_STORMS_KM) -> bool:
            return all(abs(sighting.centre_km - point_km) >= separation_km for sighting in found)

        for near_km in [*eyes_km, *self._candidates_km]:
            if len(failed_km) < _MOST_FAILED_LOOKS and is_new(near_km) and (outer_km := self._outer_ring_km(near_km)):
                sharp = self._sharp(near_km, outer_km)
                if sharp is None:
                    failed_km.append(near_km)
                elif is_new(sharp.centre_km):
                    is_broad = sharp.base.winds.eyewalls[0].radius_km >= _BROAD_EYEWALL_KM and not eyes_km
                    found.append((is_broad and self._broad(sharp.centre_km)) or sharp)
        # Where there is an eye, a broad vortex is looked for only there, as a check on it.
        starts_km = [km for km in failed_km if (km in eyes_km or not eyes_km) and is_new(km, _BROAD_SEPARATION_KM)]
        broad = self._broad(starts_km[0]) if starts_km else None
        return [*found, broad] if broad else found

    def _outer_ring_km(self, near_km: complex) -> float | None:
        """How far out to fit a vortex here; None if the coarse grid shows no promise of one."""
        rings = sample_rings(self._layer, near_km.real, near_km.imag, _SEARCH_RADII_KM)
        if not rings.usable.any():
            return None
        winds = ring_winds(rings, mean_flow(rings, rings, _OUTER_RING_KM[0]), self.spin)
        if not weigh(rings, winds, self.spin).meets(_PROMISING):
            return None
        return float(np.clip(_OUTER_RING_RATIO * winds.peak.radius_km, *_OUTER_RING_KM))

    def _sharp(self, near_km: complex, outer_km: float) -> Sighting | None:
        """By the ring fit."""
        candidate, stack = (near_km.real, near_km.imag), self._closer(near_km, outer_km)

        def fit(layer: Layer) -> Centre | None:
            return find_centre(layer, [candidate, best_nearby(layer, *candidate, _START_WITHIN_KM, outer_km)], outer_km)

        centre = fit(without_islands(self.volume, base_layer(stack)))
        if centre and (cleaned := without_wrong_folds(self.volume, stack, centre)):
            centre = fit(cleaned)
        return self._sighting(stack, centre, CREDIBLE) if centre and centre.fit_error_km <= WORST_FIT_KM else None

    def _broad(self, near_km: complex) -> Sighting | None:
        """By the fit to all the velocities at once."""
        found = find_broad_centre(self._layer, near_km)
        if found is None or (outer_km := self._outer_ring_km(found.position_km)) is None:
            return None
        # Its centre moves no further, so the grid of a ring fit that failed will do if it holds the rings.
        held = (stack for stack in self._looks if stack.grid.holds(found.position_km, outer_km + _GRID_EDGE_KM))
        stack = next(held, None) or self._closer(found.position_km, outer_km)
        layer = without_islands(self.volume, base_layer(stack))
        centre = Centre(layer, found.position_km.real, found.position_km.imag, outer_km, found.error_km)
        if centre.rings.usable.any():
            centre = replace(centre, layer=without_wrong_folds(self.volume, stack, centre) or centre.layer)
        sighting = self._sighting(stack, centre, BROAD) if centre.rings.usable.any() else None
        return sighting and replace(sighting, is_broad=True)

    def _closer(self, near_km: complex, outer_km: float) -> Stack:
        self._looks.append(
            self._gridder.stack(Grid.around(near_km.real, near_km.imag, outer_km + _GRID_MARGIN_KM, 1.0))
        )
        return self._looks[-1]

    def _sighting(self, stack: Stack, centre: Centre, standard: Evidence) -> Sighting | None:
        base = describe_level(self._layer, centre, self.spin)
        evidence = weigh(centre.rings, base.ring_winds, self.spin)
        return Sighting(base, evidence, stack) if evidence.meets(standard) else None
