"""Both methods on one volume: each storm's centre once, from its wind, its eye or both."""

from functools import partial

import numpy as np

from eyewall.kernels import side_by_side
from eyewall.radar.volume import Volume
from eyewall_vdad_center.eye.finder import Eye, find_eyes
from eyewall_vdad_center.gridding.cappi import stack_sweeps, usable_sweeps
from eyewall_vdad_center.gridding.grid import Grid
from eyewall_vdad_center.ring_fit.rings import B1, sample_rings
from eyewall_vdad_center.view import View, base_layer
from eyewall_vdad_center.vortex import Vortex, vortices_in

_EYEWALL_KM = np.arange(4.0, 41.0, 4.0)  # outside the eye's edge
_WELL_COVERED = 0.6  # of a ring
_LEAST_EYEWALL_WIND_MS = 8.0  # no storm with an eye turns more slowly


def find_centres(volume: Volume) -> list[Vortex | Eye]:
    """The vortices, and then the eyes that belong to none of them and that the velocities do not rule out."""
    eyes, view = side_by_side(partial(find_eyes, volume), partial(View.of, volume))
    vortices = vortices_in(view, eyes) if view else []
    lone = (eye for eye in eyes if all(vortex.eye is not eye for vortex in vortices))
    return [*vortices, *(eye for eye in lone if not _is_seen_not_to_turn(eye))]


def _is_seen_not_to_turn(eye: Eye) -> bool:
    if not usable_sweeps(eye.volume):
        return False
    centre_km, radius_km = eye.centre_km, eye.wall.radius_km + _EYEWALL_KM
    stack = stack_sweeps(eye.volume, Grid.around(centre_km.real, centre_km.imag, radius_km[-1] + 4.0, 4.0))
    rings = sample_rings(base_layer(stack), centre_km.real, centre_km.imag, radius_km)
    covered = rings.usable & (rings.cover >= _WELL_COVERED)
    return bool(covered.mean() > 0.5 and np.abs(rings.axisymmetric[covered, B1]).max() < _LEAST_EYEWALL_WIND_MS)
