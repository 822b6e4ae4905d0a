from datetime import UTC, datetime, timedelta

import pytest

from eyewall.tracks.track import Track, TrackPoint

START = datetime(2026, 1, 1, tzinfo=UTC)


def at(hours):
    return START + timedelta(hours=hours)


def track(*rows):
    return Track("SH012026", "ANA", tuple(TrackPoint(at(hours), *values) for hours, *values in rows))


@pytest.mark.parametrize("east", [-179.5, 180.5])
@pytest.mark.parametrize(("hours", "longitude"), [(1.5, 179.75), (4.5, -179.75), (9, -179.0), (-3, 179.0)])
def test_a_track_across_180_goes_the_short_way_and_is_extrapolated(east, hours, longitude):
    guess = track((0, 0.0, 179.5), (6, 0.0, east)).first_guess(at(hours))
    assert (guess.latitude, guess.longitude) == pytest.approx((0, longitude), abs=1e-6)
    assert (guess.motion_u_ms, guess.motion_v_ms) == pytest.approx((111_195 / 21_600, 0), abs=1e-3)


def test_a_one_row_track_is_a_storm_at_rest_until_it_goes_stale():
    resting = track((0, -15.0, 150.0))
    guess = resting.first_guess(at(11))
    assert (guess.latitude, guess.longitude, guess.motion_u_ms) == pytest.approx((-15, 150, 0), abs=1e-9)
    assert resting.first_guess(at(13)) is None


def test_two_reports_seconds_apart_do_not_fling_the_guess_away():
    guess = track((0, 0.0, 120.0), (6, 0.0, 121.0), (6.01, 0.1, 121.0)).first_guess(at(9))
    assert (guess.latitude, guess.longitude) == pytest.approx((0.15, 121.5), abs=0.02)


def test_intensity_is_interpolated_but_never_extrapolated_and_survives_the_wire():
    deepening = track((0, 10.0, 130.0, 30.0, 980.0), (6, 11.0, 130.0, 42.0, None))
    assert (deepening.at(at(2)).vmax_ms, deepening.at(at(2)).mslp_hpa) == (pytest.approx(34), None)
    assert deepening.at(at(7)) is None
    assert Track.from_message(deepening.to_message()) == deepening
