"""An unfolded volume in; a fix or a skip for each storm out, and a fix for any obvious vortex that is none of them."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from eyewall import topics
from eyewall.context import Context
from eyewall.errors import Skipped
from eyewall.geodesy import distance_km
from eyewall.kernels import side_by_side
from eyewall.messages import stable_id
from eyewall.physics.environment import find_environment
from eyewall.products import product_name
from eyewall.radar.volume import Moment, Sweep, Volume
from eyewall.radar.wire import from_message
from eyewall.stage import Stage, for_each_storm
from eyewall.tracks.assignment import MATCH_KM, assign
from eyewall.tracks.track import FirstGuess
from eyewall.v1.fix_pb2 import Fix
from eyewall.v1.outcome_pb2 import Reason, Skip
from eyewall.v1.radar_details_pb2 import RadarWindLayer
from eyewall.v1.radar_pb2 import RadarVolume

if TYPE_CHECKING:
    from eyewall_vdad_center.eye.finder import Eye
    from eyewall_vdad_center.vortex import Vortex

_NAME = "vdad-center"


def _process(message: RadarVolume, context: Context) -> Iterator[Fix | Skip]:
    from eyewall_vdad_center.centres import find_centres
    from eyewall_vdad_center.skips import why_no_centre

    volume = from_message(message)
    guesses = context.first_guesses(volume.time)
    centres = find_centres(volume)
    positions, layers = side_by_side(
        lambda: [centre.position for centre in centres], lambda: [_wind_layer(centre) for centre in centres]
    )
    assigned = assign(guesses, positions)
    strays = [centre for index, centre in enumerate(centres) if index not in assigned.values() and centre.is_obvious]

    def locate(guess: FirstGuess) -> Fix:
        if guess.storm_id in assigned:
            fix = _fix(centres[assigned[guess.storm_id]], context, guess, guess.storm_id)
            if (layer := layers[assigned[guess.storm_id]]) is not None:
                fix.radar.wind_layer.CopyFrom(layer)
            return fix
        for storm_id, index in assigned.items():
            if distance_km(*positions[index], guess.latitude, guess.longitude) <= MATCH_KM:
                detail = f"the only vortex that {volume.site} sees near {guess.storm_id} is nearer to {storm_id}"
                raise Skipped(Reason.REASON_NO_VORTEX, detail)
        raise why_no_centre(volume, guess)

    if guesses or not strays:
        yield from for_each_storm(context, volume.time, locate)
    for number, centre in enumerate(strays, 1):
        fix = _fix(centre, context, None, f"unassigned-{number}")
        fix.id = stable_id(message.observation_id, _NAME, "unassigned", str(number))
        yield fix


def _wind_layer(centre: "Vortex | Eye") -> RadarWindLayer | None:
    """Round the base layer's own centre, so that it need not wait for the other levels."""
    from eyewall_vdad_center.products.wind_layer import wind_layer
    from eyewall_vdad_center.vortex import Vortex

    if not isinstance(centre, Vortex):
        return None
    base = centre.base.centre
    return wind_layer(centre.volume, *centre.on_earth(base.east_km, base.north_km)).to_message()


def _fix(centre: "Vortex | Eye", context: Context, guess: FirstGuess | None, subject: str) -> Fix:
    from eyewall_vdad_center.fix import make_eye_fix, make_fix
    from eyewall_vdad_center.vortex import Vortex

    storm_id = guess.storm_id if guess else ""
    if isinstance(centre, Vortex):
        fix = make_fix(centre, storm_id, find_environment(context, storm_id, centre.time, *centre.position))
    else:
        fix = make_eye_fix(centre, storm_id)
    if context.products is not None:
        from eyewall_vdad_center.products.writers import product_writers

        for kind, writer in product_writers(centre, fix, guess).items():
            fix.product_uris.append(
                context.products.write(product_name(subject, centre.time, fix.platform, kind), writer)
            )
    return fix


def _warm_up() -> None:
    from eyewall.physics.land import is_land
    from eyewall_vdad_center.vortex import find_vortices

    is_land(0.0, 0.0)
    # A vortex, so that every kernel is reached, and in each kind of code.
    azimuth_deg, range_km = np.arange(0.0, 360.0, 2.0), np.arange(0.5, 120.0)
    beam = np.exp(1j * np.radians(90.0 - azimuth_deg))[:, None]
    offset_km = beam * range_km - 60.0
    velocity_ms = (1j * offset_km * 1600.0 / (400.0 + np.abs(offset_km) ** 2) / beam).real
    zeros = np.zeros_like(azimuth_deg)
    moments = (Moment((velocity_ms + 100.0).astype(kind), 1.0, -100.0) for kind in (np.uint8, np.uint16, np.float32))
    sweeps = tuple(Sweep(0.5, 500.0, 1000.0, azimuth_deg, zeros, zeros, zeros, moment) for moment in moments)
    find_vortices(Volume("", datetime(2000, 1, 1, tzinfo=UTC), 20.0, 0.0, 0.0, sweeps))


STAGE = Stage(_NAME, (topics.RADAR_DEALIASED,), (topics.FIXES,), _process, _warm_up)
