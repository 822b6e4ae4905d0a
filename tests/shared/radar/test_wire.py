from dataclasses import fields, replace

import numpy as np
import pytest

from eyewall.errors import Rejected
from eyewall.radar.volume import Moment
from eyewall.radar.wire import from_message, to_message
from eyewall.v1.outcome_pb2 import Reason
from eyewall.v1.radar_pb2 import RadarVolume
from tests.radar_ingest.volumes import TRUNCATED, make_sweep, make_volume


def test_a_volume_crosses_the_wire_without_loss():
    numbers = np.random.default_rng(0).integers(0, 4, (360, 40))
    dealiased = replace(
        make_sweep(1),
        velocity=Moment(np.where(numbers, numbers / 3, np.nan).astype(np.float32)),
        reflectivity=Moment((numbers * 9999).astype(np.uint16), 0.01, -327.68),
        prf_nyquists_ms=(13.5, 9.0),
        folds=(numbers - 2).astype(np.int8),
        speckle_ms=numbers.astype(np.float32),
        doubt=numbers.astype(np.uint8),
    )
    volume = replace(make_volume(replace(make_sweep(), reflectivity=None), dealiased), flags=(TRUNCATED,))
    received = from_message(RadarVolume.FromString(to_message(volume).SerializeToString()))
    assert replace(received, sweeps=()) == replace(volume, sweeps=())
    for sweep, sent in zip(received.sweeps, volume.sweeps, strict=True):
        for field in fields(sent):
            one, other = getattr(sweep, field.name), getattr(sent, field.name)
            np.testing.assert_equal(*((vars(one), vars(other)) if isinstance(other, Moment) else (one, other)))


def test_unfolded_velocity_adds_whole_intervals_and_trusted_velocity_drops_doubt():
    sweep = replace(
        make_sweep(rays=1, gates=3),
        velocity=Moment(np.array([[0, 109, 149]], np.uint8), 0.5, -64.5),
        folds=np.array([[0, 1, -2]], np.int8),
        doubt=np.array([[0, 0, 1]], np.uint8),
    )
    np.testing.assert_array_equal(sweep.unfolded_ms(), [[np.nan, -10 + 54, 10 - 108]])
    np.testing.assert_array_equal(sweep.trusted_ms(), [[np.nan, 44, np.nan]])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"zstd": b"noise"}, Reason.REASON_CORRUPT),
        ({"dtype": "O"}, Reason.REASON_CORRUPT),
        ({"shape": [360, 41]}, Reason.REASON_CORRUPT),
        ({"shape": [360, 39]}, Reason.REASON_CORRUPT),
        ({"shape": [360, 10**9]}, Reason.REASON_TOO_LARGE),
    ],
)
def test_a_damaged_message_is_rejected(change, reason):
    message = to_message(make_volume())
    codes = message.sweeps[0].velocity.codes
    codes.ClearField(*change)
    codes.MergeFrom(type(codes)(**change))
    with pytest.raises(Rejected) as raised:
        from_message(message)
    assert raised.value.reason == reason
