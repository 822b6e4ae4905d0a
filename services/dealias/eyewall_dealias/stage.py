"""A volume in, the same volume out with its folds and doubts."""

from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from eyewall import topics
from eyewall.context import Context
from eyewall.radar.volume import Moment, Sweep, Volume
from eyewall.radar.wire import from_message, pack
from eyewall.stage import Stage
from eyewall.v1.radar_pb2 import RadarVolume

_RESULTS = ("folds", "speckle_ms", "doubt")


def _process(message: RadarVolume, context: Context) -> Iterator[RadarVolume]:
    from eyewall_dealias.unfold import unfold_volume

    volume = from_message(message)
    volume = unfold_volume(volume, context.first_guesses(volume.time))
    # The moments pass through as they were packed.
    output = RadarVolume()
    output.CopyFrom(message)
    output.ClearField("id")
    output.flags[:] = volume.flags

    def add_results(index: int) -> None:
        for name in _RESULTS:
            output.sweeps[index].ClearField(name)
            if (array := getattr(volume.sweeps[index], name)) is not None:
                getattr(output.sweeps[index], name).CopyFrom(pack(array))

    for index in range(len(volume.sweeps)):
        add_results(index)
    yield output


def _warm_up() -> None:
    from eyewall_dealias.unfold import unfold_volume

    azimuth_deg = np.arange(0.0, 360.0, 2.0)
    velocity = np.outer(np.sin(np.radians(azimuth_deg)), np.full(40, 30.0))
    folded = Moment(((velocity + 20) % 40 - 20).astype(np.float32))
    zeros = np.zeros_like(azimuth_deg)
    sweep = Sweep(0.5, 500.0, 1000.0, azimuth_deg, zeros + 0.5, zeros, zeros + 20, folded)
    unfold_volume(Volume("", datetime(2000, 1, 1, tzinfo=UTC), 0.0, 0.0, 0.0, (sweep,)))


STAGE = Stage("dealias", (topics.RADAR_VOLUMES,), (topics.RADAR_DEALIASED,), _process, _warm_up)
