"""An unfolded volume in; a fix or a skip for each storm out, and a fix for any obvious vortex that is none of them."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from eyewall import topics
from eyewall.context import Context
from eyewall.errors import Skipped
from eyewall.geodesy import distance_km
from eyewall.messages import stable_id
from eyewall.radar.volume import Moment, Sweep, Volume
from eyewall.radar.wire import from_message
from eyewall.stage import Stage, for_each_storm
from eyewall.tracks.track import FirstGuess
from eyewall.v1.fix_pb2 import Fix
from eyewall.v1.outcome_pb2 import Reason, Skip
from eyewall.v1.radar_pb2 import RadarVolume
from eyewall_vdad_center.assignment import MATCH_KM, assign

if TYPE_CHECKING:
    from eyewall_vdad_center.vortex import Vortex

_NAME = "vdad-center"


def _process(message: RadarVolume, context: Context) -> Iterator[Fix | Skip]:
    from eyewall_vdad_center.evidence import OBVIOUS
    from eyewall_vdad_center.vortex import find_vortices

    volume = from_message(message)
    guesses = context.first_guesses(volume.time)
    vortices = find_vortices(volume)
    assigned = assign(guesses, [vortex.position for vortex in vortices])
    strays = [v for index, v in enumerate(vortices) if index not in assigned.values() and v.evidence.meets(OBVIOUS)]

    def locate(guess: FirstGuess) -> Fix:
        if guess.storm_id not in assigned:
            raise _why_not(volume, guess, {storm_id: vortices[index] for storm_id, index in assigned.items()})
        return _fix(vortices[assigned[guess.storm_id]], context, guess.storm_id, guess.storm_id, guess.name)

    if guesses or not strays:
        yield from for_each_storm(context, volume.time, locate)
    for number, vortex in enumerate(strays, 1):
        fix = _fix(vortex, context, "", f"unassigned-{number}", "")
        fix.id = stable_id(message.observation_id, _NAME, "unassigned", str(number))
        yield fix


def _fix(vortex: "Vortex", context: Context, storm_id: str, subject: str, name: str) -> Fix:
    from eyewall_vdad_center.fix import make_fix

    return make_fix(vortex, storm_id)


def _why_not(volume: Volume, guess: FirstGuess, taken: dict[str, "Vortex"]) -> Skipped:
    from eyewall_vdad_center.vortex import view_km

    range_km, reach_km = (
        distance_km(volume.latitude, volume.longitude, guess.latitude, guess.longitude),
        view_km(volume),
    )
    if reach_km == 0.0:
        return Skipped(Reason.REASON_UNSUITABLE_SCAN, f"{volume.site} has no sweep low enough to show a storm's wind")
    if range_km > reach_km:
        detail = f"{guess.storm_id} is {range_km:.0f} km from {volume.site}, whose velocities reach {reach_km:.0f} km"
        return Skipped(Reason.REASON_OUT_OF_RANGE, detail)
    for storm_id, vortex in taken.items():
        if distance_km(*vortex.position, guess.latitude, guess.longitude) <= MATCH_KM:
            detail = f"the only vortex that {volume.site} sees near {guess.storm_id} is nearer to {storm_id}"
            return Skipped(Reason.REASON_NO_VORTEX, detail)
    detail = (
        f"{volume.site} shows no cyclone's centre within {MATCH_KM:.0f} km of where {guess.storm_id} is expected, "
        f"{range_km:.0f} km from the radar"
    )
    return Skipped(Reason.REASON_NO_VORTEX, detail)


def _warm_up() -> None:
    from eyewall_vdad_center.vortex import find_vortices

    azimuth_deg = np.arange(0.0, 360.0, 2.0)
    zeros = np.zeros_like(azimuth_deg)
    sweeps = tuple(
        Sweep(0.5, 500.0, 1000.0, azimuth_deg, zeros, zeros, zeros, Moment(np.ones((zeros.size, 40), dtype)))
        for dtype in (np.uint8, np.uint16, np.float32)
    )
    volume = Volume("", datetime(2000, 1, 1, tzinfo=UTC), 0.0, 0.0, 0.0, sweeps)
    find_vortices(volume)
    # With no vortex in the volume, the fine grid's kernels are still to do.
    from eyewall_vdad_center.cappi import barnes
    from eyewall_vdad_center.grid import Grid

    Grid(0.0, 0.0, 1.0, 2).sample(barnes(np.ones((2, 2), np.float32), 1.0), zeros, zeros)


STAGE = Stage(_NAME, (topics.RADAR_DEALIASED,), (topics.FIXES,), _process, _warm_up)
