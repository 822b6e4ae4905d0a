"""Drawn shapes whose sizes are known."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from eyewall.errors import Skipped
from eyewall.geodesy import distance_km, from_local_km
from eyewall.v1.outcome_pb2 import Reason
from eyewall_intensity_index.cloud.bands import trace_bands
from eyewall_intensity_index.cloud.dense_cloud import find_dense_cloud
from eyewall_intensity_index.cloud.measure import measure
from eyewall_intensity_index.cloud.ring_profiles import TEMPERATURE_COUNT, ring_profile
from eyewall_intensity_index.intensity.calibration import central_pressure_hpa, coefficients_in_use
from eyewall_intensity_index.intensity.index import CentrePlace, EyeShape
from eyewall_intensity_index.intensity.predictors import Pattern
from eyewall_intensity_index.location.centre import Centre
from eyewall_intensity_index.location.spiral import CloudEdges
from eyewall_intensity_index.scene import Scene, map_km, view_from

EAST, NORTH = map_km()
RADIUS, ANGLE = np.hypot(EAST, NORTH), np.arctan2(NORTH, EAST)
MIDDLE = Centre(0.0, 0.0, 10.0, 0.4, None, 0.0)


def scene_of(temperature_c, latitude=20.0):
    everywhere = np.ones(RADIUS.shape, bool)
    return Scene(latitude, 130.0, ndimage.gaussian_filter(temperature_c.astype(float), 1), everywhere, everywhere)


def overcast(eye):
    return np.where(eye, 10.0, np.interp(RADIUS, [120, 300], [-78, 20]))


def arms(count, turns, pitch_deg=15.0):
    """Bands at -60 °C that wind anticlockwise inward from 440 km."""
    inward = np.log(440 / np.maximum(RADIUS, 1)) / np.tan(np.radians(pitch_deg))
    off_km = RADIUS * np.sin(np.radians(pitch_deg)) * np.abs(np.angle(np.exp(1j * count * (ANGLE - inward)))) / count
    return np.where((off_km < 14) & (inward > 0) & (inward < 2 * np.pi * turns), -60.0, 15.0)


@pytest.mark.parametrize("diameter_km", [24, 60, 130])
def test_a_round_eye_is_found_and_sized_from_a_guess_100_km_off(diameter_km):
    measured = measure(scene_of(overcast(diameter_km / 2 > RADIUS)), *from_local_km(20, 130, 80, -60))
    eye = measured.centre.eye
    assert eye.shape is EyeShape.ROUND
    assert eye.diameter_km == pytest.approx(diameter_km, abs=3)
    assert eye.temperature_c == pytest.approx(10, abs=3)
    assert measured.pattern.ring_c == pytest.approx(-78, abs=0.5)
    assert distance_km(*measured.position, 20, 130) < 1.5


def test_a_lobed_eye_is_irregular_and_an_oval_one_round():
    assert measure(scene_of(overcast(35 + 14 * np.cos(3 * ANGLE) > RADIUS)), 20, 130).centre.eye.shape == "irregular"
    oval = measure(scene_of(overcast(np.hypot(EAST / 38, NORTH / 26) < 1)), 20, 130).centre.eye  # pixel edges
    assert (oval.shape, oval.diameter_km) == ("round", pytest.approx(64, abs=3))


def test_an_eye_with_a_warm_slot_that_winds_into_it_is_a_spiral_eye():
    slot = np.abs(np.angle(np.exp(1j * (ANGLE + np.log(np.maximum(RADIUS, 1) / 20) / 0.3)))) * RADIUS * 0.3 < 6
    assert measure(scene_of(overcast((RADIUS < 22) | slot)), 20, 130).centre.eye.shape is EyeShape.SPIRAL


def test_a_hole_away_from_the_focus_of_the_cloud_is_no_eye():
    assert measure(scene_of(overcast(np.hypot(EAST - 95, NORTH) < 10)), 20, 130).centre.eye is None


@pytest.mark.parametrize(
    ("east_km", "place"),
    [(0, CentrePlace.DEEP), (110, CentrePlace.INSIDE), (160, CentrePlace.EDGE), (230, CentrePlace.OUTSIDE)],
)
def test_dense_cloud_has_a_discs_area_and_the_centre_its_place(east_km, place):
    cloud = np.select([RADIUS < 80, RADIUS < 150], [-80, -65], -40)
    dense = find_dense_cloud(scene_of(cloud), replace(MIDDLE, east_km=east_km))
    assert dense.centre_place is place
    assert dense.top_c == pytest.approx(-80, abs=0.1)
    assert dense.area_boxes == pytest.approx(np.pi * 150**2 / 111.2**2 / np.cos(np.radians(20)), rel=0.08)


@pytest.mark.parametrize(("count", "turns"), [(1, 0.5), (1, 1.0), (2, 0.75), (3, 0.5)])
@pytest.mark.parametrize("latitude", [20, -20])
def test_bands_are_counted_and_their_turns_measured(count, turns, latitude):
    bands = trace_bands(scene_of(arms(count, turns)[:: int(np.sign(latitude))], latitude), MIDDLE, None)
    assert [band.turns for band in bands] == [pytest.approx(turns, abs=0.15)] * count
    assert bands[0].top_c == pytest.approx(-60, abs=2)


def test_bands_that_wind_the_wrong_way_are_neither_traced_nor_aligned():
    cloud = arms(2, 0.7, pitch_deg=22.0)
    right, wrong = scene_of(cloud), scene_of(cloud, latitude=-20)
    assert (len(trace_bands(right, MIDDLE, None)), len(trace_bands(wrong, MIDDLE, None))) == (2, 0)
    assert CloudEdges.of(right).storm_alignment(0, 0) > 0.85
    assert abs(CloudEdges.of(wrong).storm_alignment(0, 0)) < 0.15


def test_circular_isotherms_are_aligned_by_the_cosine_of_twice_the_pitch():
    edges = CloudEdges.of(scene_of(0.2 * RADIUS - 80))
    assert edges.core_alignment()[150, 150] == pytest.approx(np.cos(np.radians(44)), abs=0.01)
    assert edges.storm_alignment(0, 0) == pytest.approx(np.cos(np.radians(44)), abs=0.01)


@pytest.mark.parametrize("temperature_c", [25.0, -5.0, -70.0])
def test_a_featureless_scene_is_a_skip(temperature_c):
    with pytest.raises(Skipped) as skip:
        measure(scene_of(np.random.default_rng(0).normal(temperature_c, 1.0, RADIUS.shape)), 20, 130)
    assert skip.value.reason == Reason.REASON_NO_VORTEX


def test_random_convection_is_mostly_a_skip_and_gives_no_eye_no_centre_and_no_typhoon():
    found = []
    for seed in range(6):
        noise = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(RADIUS.shape), 6)
        with suppress(Skipped):
            found.append(measure(scene_of(np.clip(-25 + 30 * noise / noise.std(), -85, 25)), 20, 130))
    assert len(found) <= 2
    for measured in found:
        assert (measured.centre.eye, measured.centre.is_determined) == (None, False)
        assert coefficients_in_use().estimate_ms(measured.systems[0])[0] < 25


def test_the_zenith_angle_and_the_way_to_the_satellite():
    assert view_from(140, 0, 140)[0] == pytest.approx(0, abs=1e-6)
    assert view_from(140, 45, 140) == pytest.approx((51.8, 0, -1), abs=0.1)
    assert view_from(-175, 0, 103.7) == pytest.approx((90, 1, 0), abs=0.1)


def test_the_wind_goes_on_rising_where_the_papers_scale_ends():
    winds = [coefficients_in_use().weights.vmax_ms(Pattern(70, ring, -35, 0.4, 18)) for ring in (-70, -74, -78, -82)]
    assert 55 < winds[0] < 65
    assert (np.diff(winds) > 4).all()


def test_katrina_harvey_and_patricia_lie_within_the_pressures_stated_scatter():
    peaks = [(150, 26.3, 902), (115, 28.0, 941), (185, 17.3, 872)]
    errors = [central_pressure_hpa(knots * 0.5144, latitude) - hpa for knots, latitude, hpa in peaks]
    assert np.sqrt(np.mean(np.square(errors))) < 6


def test_a_ring_profile_tells_a_cones_temperature_and_slope():
    profile = ring_profile(scene_of(-80 + RADIUS / 5), 0.0, 0.0).reshape(8, -1)[:, 1:]
    # The second ring holds the circles of 16 and 24 km, and the last those of 360 to 424.
    assert profile[:5, [0, -1]] == pytest.approx(np.tile([-76.0, -1.6], (5, 1)), abs=0.2)
    outward_k, round_k, spread_k = np.exp(profile[5:]) - 1
    assert outward_k == pytest.approx(16 / 5, abs=0.1)
    assert max(round_k.max(), spread_k.max()) < 0.1


def test_a_warmer_scale_moves_only_a_ring_profiles_temperatures_and_turning_moves_nothing():
    cloud_c = arms(2, 1.0)
    profile = ring_profile(scene_of(cloud_c), 0.0, 0.0)
    shifted = profile + 5.0 * (np.arange(profile.size) < TEMPERATURE_COUNT)
    assert ring_profile(scene_of(np.rot90(cloud_c) + 5.0), 0.0, 0.0) == pytest.approx(shifted, abs=1e-6)
