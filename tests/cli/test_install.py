"""The wheel, with none of the extras' packages, outside the checkout."""

from pathlib import Path

import pytest

from eyewall.geodesy import distance_km
from stack.environments import with_wheel
from tests.cli.command import by_kind, eyewall


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return with_wheel(tmp_path_factory.mktemp("bare"))


def test_with_no_extras_it_fixes_harvey_and_draws_it(data, program, tmp_path):
    track = data / "tracks/AL092017_HARVEY_74.txt"
    done = eyewall(
        "analyze", data / "radar/harvey2017", "--storms", track, "--json", "--out", tmp_path, program=program
    )
    (fix,) = by_kind(done.stdout)["fix"]
    assert done.returncode == 0
    assert distance_km(fix["latitude"], fix["longitude"], 28.112, -97.012) < 15
    assert any(uri.endswith(".png") and Path(uri).exists() for uri in fix["product_uris"])


def test_a_format_whose_reader_is_missing_names_the_extra(data, program):
    done = eyewall("analyze", data / "radar/mawar2023", data / "sounder/amse_55.bufr", "--json", program=program)
    details = " ".join(rejection["detail"] for rejection in by_kind(done.stdout)["rejection"])
    assert "'radar-ingest' extra" in details
    assert "'amsu-retrieve' extra" in details
