import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from pydantic import ValidationError
from typer.testing import CliRunner

from eyewall.errors import Rejected
from eyewall.physics.constants import KNOT_MS
from eyewall.v1.fix_pb2 import Fix
from eyewall_cli.main import build_app
from eyewall_intensity_index.cloud.ring_profiles import PROFILE_COUNT, TEMPERATURE_COUNT
from eyewall_intensity_index.intensity.calibration import (
    Weights,
    coefficients_in_use,
    read_coefficients,
)
from eyewall_intensity_index.intensity.index import CentrePlace, Readings
from eyewall_intensity_index.intensity.predictors import CloudSystem, Pattern
from eyewall_intensity_index.training import fitting
from eyewall_intensity_index.training.fitting import Sample, fit, fit_a1, held_out_winds_ms
from eyewall_intensity_index.training.regression import fit_regression
from eyewall_intensity_index.training.truth import read_truth
from eyewall_simulator.storm import Storm
from tests.intensity_index.writers import LATITUDES, LONGITUDES, TIME, cf_variables, kelvin_at, only, write_cf

EXAMPLE = "--eye spiral --eye-temperature -10 --dense-top -80 --dense-area 3 --bands 2 --band-top -65 --band-turns 2"
WEIGHTS = Weights(constant_ms=9, latitude_ms_per_deg=0.3, shield_ms_per_k=-0.1, alignment_ms=20, core=1.1)


def run(name, *arguments):
    return CliRunner().invoke(build_app(name), [name, *map(str, arguments)])


def test_the_papers_example_by_hand():
    printed = run("cloud-index", "--lat", 20, *EXAMPLE.split()).stdout
    assert "I = A 4.0 + B 2.5 + C 5.5 = 12.0" in printed
    assert "38.2 m/s (74 kt), 966.9 hPa" in printed
    fix = json.loads(run("cloud-index", "--lat", -20, "--json", *EXAMPLE.split()).stdout)["fix"]
    assert (round(fix["vmax_ms"], 1), fix["flags"]) == (38.2, ["QUALITY_FLAG_MANUAL"])
    assert "latitude" not in fix


def test_a_reading_replaces_the_measured_one_and_leaves_the_rest(plain_file, plain_fix):
    arguments = (plain_file, "--lat", 22.2, "--lon", 123.2, "--json")
    assert json.loads(run("cloud-index", *arguments).stdout)["fix"]["vmax_ms"] == pytest.approx(plain_fix.vmax_ms)
    fix = json.loads(run("cloud-index", *arguments, "--eye", "none", "--centre", "edge").stdout)["fix"]
    details, measured = fix["infrared"], plain_fix.infrared
    assert (details["a"], details["b"], details["c"]) == (coefficients_in_use().a1["edge"], measured.b, measured.c)
    assert not {"e1", "eye_temperature_c"} & set(details)
    assert fix["vmax_ms"] == details["published_vmax_ms"] < measured.published_vmax_ms
    assert (fix["latitude"], details["calibrated_vmax_ms"]) == pytest.approx((plain_fix.latitude, plain_fix.vmax_ms))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (EXAMPLE, "--lat"),
        ("--lat 20 --eye round --eye-temperature 5", "--eye-diameter"),
        ("--lat 20 --centre edge --band-top -60", "--band-top"),
        ("--lat 20 --centre edge --dense-top 200", "--dense-top"),
        ("--lat nan --centre edge", "--lat"),
    ],
)
def test_bad_readings_are_bad_usage(arguments, words):
    result = run("cloud-index", *arguments.split())
    assert result.exit_code == 2
    assert words in result.stderr


def system_of(pattern):
    """With ring profiles that tell of the same cloud."""
    temperatures_c = np.repeat([pattern.ring_c, pattern.shield_c], TEMPERATURE_COUNT // 2)
    profile = np.concatenate([temperatures_c, np.full(PROFILE_COUNT - TEMPERATURE_COUNT, pattern.alignment)])
    return replace(CloudSystem.of(pattern), profiles=profile[None])


def samples(noise_ms):
    random = np.random.default_rng(0)
    patterns = [Pattern(*row) for row in random.uniform((-40, -82, -60, 0, 8), (50, -40, 0, 0.4, 35), (400, 5))]
    patterns = [replace(pattern, eye_contrast_k=max(pattern.eye_contrast_k, 0)) for pattern in patterns]
    readings = Readings(centre_place=CentrePlace.EDGE)
    winds = [WEIGHTS.vmax_ms(pattern) + random.normal(0, noise_ms) for pattern in patterns]
    return [Sample(str(i % 8), winds[i], system_of(pattern), readings) for i, pattern in enumerate(patterns)]


def test_the_fit_finds_known_weights_and_a_known_error():
    assert fit(samples(0)).weights.model_dump() == pytest.approx(WEIGHTS.model_dump(), abs=1e-3)
    assert fit(samples(3)).error_ms(40) == pytest.approx(3, abs=0.3)


def test_a_storm_has_no_say_in_its_own_held_out_wind():
    honest = samples(1)
    doubled = [replace(s, vmax_ms=2 * s.vmax_ms) if s.storm == "0" else s for s in honest]
    assert np.array_equal(held_out_winds_ms(honest)[0][::8], held_out_winds_ms(doubled)[0][::8])


def test_images_on_an_estimated_scale_have_no_say_in_the_dvorak_form():
    calibrated = samples(0)
    misread = [
        replace(
            s, storm=f"e{i % 30}", vmax_ms=s.vmax_ms - 0.3 * s.pattern.predictors()["core"], scale_is_estimated=True
        )
        for i, s in enumerate(calibrated)
    ]
    assert fit(calibrated + misread).weights.core == pytest.approx(WEIGHTS.core, abs=1e-3)


def test_the_regression_states_a_known_error():
    noisy = samples(3)
    regression = fit_regression(noisy)
    assert np.mean([regression.estimate_ms(sample.system, WEIGHTS)[1] for sample in noisy]) == pytest.approx(3, abs=0.4)


def test_a1_takes_the_values_that_the_winds_call_for_and_pools_classes_that_would_fall():
    def sample(place, a1):
        readings = Readings(
            centre_place=place, dense_top_c=-80, dense_area_boxes=20, band_count=1, band_top_c=-60, band_turns=1
        )
        return replace(template, readings=readings, vmax_ms=5.4268 * (a1 + 4.0 + 4.0) - 26.9475)

    template = samples(0)[0]
    wanted = zip([*CentrePlace, CentrePlace.EDGE], (0.2, 1.5, 1.0, 2.6, 1.5), strict=True)
    assert list(fit_a1([sample(*pair) for pair in wanted]).values()) == [0.2, 1.5, 1.5, 2.6]


def test_a_file_of_five_coefficients_from_the_first_release_still_gives_its_own_wind(tmp_path, monkeypatch, plain_file):
    a1 = {"outside": 1.6, "edge": 1.7, "inside": 1.8, "deep": 1.9}
    stored = {"weights": WEIGHTS.model_dump(), "error_floor_ms": 1.86, "error_share": 0.148, "published_error_ms": 11.2}
    (path := tmp_path / "ours.json").write_text(json.dumps({"fitted_on": "120 images", **stored, "a1": a1}))
    monkeypatch.setenv("EYEWALL_INFRARED_COEFFICIENTS", str(path))
    fix = only(Fix, [plain_file])
    d = fix.infrared
    pattern = Pattern(d.eye_contrast_k, d.ring_temperature_c, d.shield_temperature_c, d.spiral_alignment, fix.latitude)
    assert fix.vmax_ms == pytest.approx(WEIGHTS.vmax_ms(pattern))
    assert fix.vmax_error_ms == pytest.approx(1.86 + 0.148 * fix.vmax_ms)


def test_a_network_of_the_wrong_size_is_refused_by_name(tmp_path):
    stored = json.loads(coefficients_in_use().as_text())
    stored["locator"]["log_odds"] = stored["regression"]["vmax_ms"]
    (path := tmp_path / "ours.json").write_text(json.dumps(stored))
    with pytest.raises(Rejected, match=r"ours\.json: .*locator.*there are 167"):
        read_coefficients(str(path))


def test_too_small_an_archive_is_refused():
    with pytest.raises(Rejected, match="needs 30 images"):
        fit(samples(1)[:20])


def test_a_bureau_fits_by_table_or_by_best_track_and_the_stage_uses_the_result(tmp_path, monkeypatch, plain_file):
    monkeypatch.setattr(fitting, "MIN_IMAGES", 6)
    (tmp_path / "images").mkdir()
    rows = ["file,storm,time,lat,lon,vmax_ms"]
    for day, wind in enumerate((20, 30, 42, 50, 58, 66)):
        time, latitudes, longitudes = TIME + timedelta(days=day), LATITUDES[::2], LONGITUDES[::2]
        variables = cf_variables(
            kelvin_at(latitudes[:, None], longitudes, Storm(tangential_ms=wind)), latitudes, longitudes
        )
        variables["time"] = ((), time.timestamp(), variables["time"][2])
        write_cf(tmp_path / "images" / f"{day}.nc", variables)
        rows.append(f"images/{day}.nc,S{day},{time:%Y-%m-%dT%H:%M}Z,22,123,{wind / 2}")
    (table := tmp_path / "truth.csv").write_text("\n".join(rows))
    by_table, by_track = tmp_path / "table.json", tmp_path / "track.json"
    assert run("fit-infrared", "--truth", table, "--out", by_table).exit_code == 0
    (tmp_path / "images" / "notes.txt").write_text("no image")
    result = run("fit-infrared", tmp_path / "images", "--storms", table, "--out", by_track)
    assert result.exit_code == 1
    assert "notes.txt" in result.stderr
    assert read_coefficients(str(by_table)) == read_coefficients(str(by_track))
    monkeypatch.setenv("EYEWALL_INFRARED_COEFFICIENTS", str(by_table))
    assert only(Fix, [plain_file]).vmax_ms == pytest.approx(25, abs=3)


def test_a_bad_file_of_coefficients_is_named(tmp_path, monkeypatch):
    (path := tmp_path / "ours.json").write_text('{"weights": {}}')
    monkeypatch.setenv("EYEWALL_INFRARED_COEFFICIENTS", str(path))
    with pytest.raises(ValidationError, match=r"ours\.json: not a file of infrared coefficients"):
        coefficients_in_use()


def test_a_table_from_a_spreadsheet_is_read_and_its_winds_made_one_minute(tmp_path):
    text = "Archive\r\nFile;Storm;Lat;Lon;Vmax_kt;Averaging\r\na.nc;海燕;10,5;130;93;10-min\r\n"
    (path := tmp_path / "truth.csv").write_text(text, "utf-16")
    ((file, truth),) = read_truth(str(path))
    assert (file, truth.storm, truth.latitude) == (str(tmp_path / "a.nc"), "海燕", 10.5)
    assert truth.vmax_ms == pytest.approx(100 * KNOT_MS)
    path.write_text(text.replace(";93;", ";;"), "utf-16")
    with pytest.raises(Rejected, match=r"truth\.csv: line 3: it needs a vmax_kt"):
        read_truth(str(path))
