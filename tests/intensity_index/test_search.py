"""The learnt centre: what it may know, what it does with a poor guess, and its fit."""

import csv
import shutil
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from scipy import ndimage
from scipy.special import expit
from typer.testing import CliRunner

from eyewall.context import Context
from eyewall.errors import Skipped
from eyewall.geodesy import from_local_km
from eyewall.physics.environment import Environment
from eyewall.products import ProductStore
from eyewall.v1.fix_pb2 import Fix
from eyewall.v1.outcome_pb2 import Reason, Skip
from eyewall.v1.quality_pb2 import QualityFlag
from eyewall_cli.main import build_app
from eyewall_intensity_index.cloud.measure import measure_image
from eyewall_intensity_index.fix import measured_fix
from eyewall_intensity_index.intensity.calibration import coefficients_in_use, read_coefficients
from eyewall_intensity_index.intensity.predictors import CloudSystem, Pattern
from eyewall_intensity_index.location.ring_harmonics import candidates_km, centre_predictors
from eyewall_intensity_index.readers import open_images
from eyewall_intensity_index.scene import Scene, map_km, read_scene
from eyewall_intensity_index.training import fitting, learning, locator
from eyewall_intensity_index.training.archive import examples_from_tables
from eyewall_intensity_index.training.descent import Schedule, fit_network
from scenarios.pipeline import storm_at
from tests.intensity_index.writers import apart_km, only

NEPARTAK = "HS_H08*", 19.71, 127.91, datetime.fromisoformat("2016-07-06T08:04:45Z")
PATRICIA = "*PATRICIA.2015.10.23.0600*", 16.5, -105.3, datetime.fromisoformat("2015-10-23T06:00Z")
IAN = "*IAN.2016.09.14.0600*", 29.1, -52.8, datetime.fromisoformat("2016-09-14T06:00Z")
CLOUD = -30 + 400 * ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(map_km()[0].shape), 5)


def predictors_at(cloud_c, east_km, north_km, latitude=20.0):
    everywhere, (east, north) = np.ones(cloud_c.shape, bool), candidates_km()
    scene = Scene(latitude, 130.0, cloud_c, everywhere, everywhere)
    return centre_predictors(scene, (east == east_km) & (north == north_km))[0]


def guessed(kind, data, storm, east_km, north_km):
    pattern, latitude, longitude, time = storm
    guess = map(float, from_local_km(latitude, longitude, east_km, north_km))
    return only(kind, [next((data / "infrared").rglob(pattern))], *guess, time)


def test_the_predictors_know_neither_place_nor_bearing_nor_hemisphere():
    expected = pytest.approx(predictors_at(CLOUD, 0, 0), abs=2e-3)
    assert predictors_at(np.roll(CLOUD, (40, -50), (0, 1)), -200, 160) == expected
    assert predictors_at(np.rot90(CLOUD), 0, 0) == expected
    assert predictors_at(CLOUD[::-1], 0, 0, latitude=-20) == expected
    assert predictors_at(CLOUD[::-1], 0, 0) != expected


def test_the_locators_fit_sees_nothing_of_an_images_edge(data, tmp_path, monkeypatch):
    (example,) = examples_from_tables([write_table(data, tmp_path, {"WP192005"})], pytest.fail)
    with example.open() as image:
        scene = read_scene(image, *example.guess())
    rows = []
    for cloud_c in (scene.temperature_c, np.where(scene.on_image, scene.temperature_c, 20.0)):
        monkeypatch.setattr(locator, "read_scene", lambda *_, cloud_c=cloud_c: replace(scene, temperature_c=cloud_c))
        rows.append(next(locator.candidates_in(image, example.truth, [], np.random.default_rng(0))).predictors)
    assert np.abs(rows[0] - rows[1]).max() < 0.1


@pytest.mark.parametrize("storm", [NEPARTAK, PATRICIA], ids=["Nepartak", "Patricia"])
def test_a_typhoon_is_found_from_a_guess_far_off(storm, data):
    pytest.importorskip("satpy")
    near = guessed(Fix, data, storm, 20, 0)
    for east_km, north_km in ((-180, 180), (0, -340)):
        far = guessed(Fix, data, storm, east_km, north_km)
        assert apart_km(far, near) < 3
        assert far.vmax_ms == pytest.approx(near.vmax_ms, abs=2)


def test_a_sheared_storm_gives_a_wind_and_its_picture_but_no_copy_of_the_guess(data, tmp_path):
    pattern, *where, time = IAN
    context = Context(storms=storm_at(time, *where), products=ProductStore(str(tmp_path)))
    fix = only(Fix, [next((data / "infrared").rglob(pattern))], context=context)
    assert abs(fix.vmax_ms - 23.1) < 2 * fix.vmax_error_ms
    assert not any(map(fix.HasField, ("latitude", "longitude", "position_error_km")))
    assert len(fix.product_uris) == 1


@pytest.mark.parametrize("storm", [PATRICIA, IAN], ids=["Patricia", "Ian"])
def test_a_guess_where_there_is_no_storm_is_a_skip(storm, data):
    assert guessed(Skip, data, storm, -750, 0).reason == Reason.REASON_NO_VORTEX


def test_another_cloud_system_that_could_be_the_storm_widens_the_error(plain_file):
    coefficients = coefficients_in_use()
    with open_images([str(plain_file)]) as (image,):
        measured = measure_image(image, 22.2, 123.2)
    storm = replace(measured.systems[0], probability=0.75)
    rival = replace(storm, probability=0.25, pattern=Pattern(0, -20, -10, 0.1, 22))
    alone, both = (
        measured_fix(replace(measured, systems=systems), coefficients, Environment(1008.0, 3.5))
        for systems in ([storm], [storm, rival])
    )
    apart_ms = alone.vmax_ms - coefficients.estimate_ms(rival)[0]
    assert (both.vmax_ms, both.vmax_error_ms) == pytest.approx(
        (alone.vmax_ms, np.hypot(alone.vmax_error_ms, apart_ms / 2))
    )
    assert set(both.flags) - set(alone.flags) == {QualityFlag.QUALITY_FLAG_AMBIGUOUS_STORM}


def test_cloud_that_only_just_passes_for_a_storms_gives_a_weak_wind_but_no_gale(plain_file):
    coefficients, environment = coefficients_in_use(), Environment(1008.0, 3.5)
    with open_images([str(plain_file)]) as (image,):
        doubtful = replace(measure_image(image, 22.2, 123.2), evidence=coefficients.locator.least_evidence + 0.1)
    with pytest.raises(Skipped, match="too little like a storm's to tell of a gale"):
        measured_fix(doubtful, coefficients, environment)
    shapeless = replace(doubtful, systems=[CloudSystem.of(Pattern(0, -20, -10, 0.1, 10))])
    five_coefficients = coefficients.model_copy(update={"regression": None})
    assert measured_fix(shapeless, five_coefficients, environment).vmax_ms < 17


def test_the_network_learns_odds_that_no_linear_fit_can():
    points = np.random.default_rng(0).normal(size=(4000, 2))
    log_odds = 2 * np.abs(points[:, 0]) - points[:, 1] - 2
    schedule = Schedule(members=2, units=8, steps=600, batch=256, rate=0.03, decay=0.0, noise=0.0)
    network = fit_network(points, expit(log_odds), np.ones(4000), lambda v, label: expit(v) - label, 0.0, schedule)
    assert np.abs(network(points) - log_odds).mean() < 0.05


def write_table(data, folder, storms):
    """The archive's own rows, for the first frame of some of its storms."""
    with (data / "infrared_archive" / "index.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["frame"] == "0" and row["storm"] in storms]
    with (table := folder / "index.csv").open("w") as stream:
        writer = csv.DictWriter(stream, rows[0])
        writer.writeheader()
        writer.writerows(row | {"file": data / "infrared_archive" / row["file"]} for row in rows)
    return str(table)


def test_a_storm_that_two_tables_name_differently_is_one_storm(data, tmp_path):
    path = shutil.copy(next((data / "infrared").rglob("*ALEX.2016.01.07.0600*")), tmp_path / "alex.nc")
    (other := tmp_path / "other.csv").write_text(f"file,storm,lat,lon,vmax_kt\n{path},ALEX,27.7,-74.7,45\n")
    examples = examples_from_tables([write_table(data, tmp_path, {"AL012016", "AL022016"}), str(other)], pytest.fail)
    assert [example.truth.storm for example in examples] == ["AL012016", "AL022016", "AL012016"]


def test_a_large_archive_refits_the_locator_and_the_regression(data, tmp_path, monkeypatch):
    storms = {"WP192005", "WP212015", "WP132005", "WP222002", "WP172013", "WP152008", "WP102005", "WP072001"}
    for module, name, value in (
        (learning, "MIN_LEARNING_STORMS", 8),
        (learning, "FOLDS", 2),
        (fitting, "MIN_STORMS", 3),
    ):
        monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(fitting, "MIN_IMAGES", 3)
    monkeypatch.setattr(fitting, "MIN_CORES", 1)
    monkeypatch.setattr(locator, "_SCHEDULE", replace(locator._SCHEDULE, members=1, steps=150))
    arguments = ["fit-infrared", "--truth", write_table(data, tmp_path, storms), "--out", str(tmp_path / "ours.json")]
    result = CliRunner().invoke(build_app("fit-infrared"), arguments)
    assert "8 images of 8 storms" in result.stdout
    ours = read_coefficients(str(tmp_path / "ours.json"))
    assert ours.regression and ours.locator != coefficients_in_use().locator
    pattern, latitude, longitude, _ = PATRICIA
    with open_images([str(next((data / "infrared").rglob(pattern)))]) as (image,):
        assert measure_image(image, latitude + 0.5, longitude, ours.locator).position == pytest.approx(
            (latitude, longitude), abs=0.25
        )
