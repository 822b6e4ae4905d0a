"""Which radar a file is from, and where that stands."""

import bz2

import pytest

from eyewall.errors import Rejected
from eyewall.sites import Site
from eyewall.v1.outcome_pb2 import Reason
from eyewall_radar_ingest.read import read_volume
from eyewall_simulator.radar.files import write_cinrad
from tests.radar_ingest.volumes import SITES, cfradial, make_sweep, make_volume, outcome, saved

OTHER = {"Z9000": Site(name="Z9000", latitude=-17.0, longitude=190.0)}


@pytest.fixture
def cinrad(tmp_path):
    return write_cinrad(make_volume(make_sweep(), site="Z9999"), tmp_path)


def test_the_name_tells_the_site_when_the_content_does_not(cinrad):
    volume = read_volume(cinrad, SITES | OTHER)
    assert (volume.site, volume.latitude, volume.longitude, volume.altitude_m) == ("Z9999", 25.0, 122.0, 300.0)


def test_the_content_comes_before_the_name(cinrad):
    content = bytearray(bz2.decompress(cinrad.read_bytes()))
    content[98:103] = b"Z9000"
    volume = read_volume(saved(cinrad, content), SITES | OTHER)
    assert (volume.site, volume.latitude, volume.longitude) == ("Z9000", -17.0, -170.0)


@pytest.mark.parametrize("sites", [{}, OTHER])
def test_a_known_site_never_takes_another_sites_position(cinrad, sites):
    rejected = outcome(Rejected, cinrad, sites)
    assert rejected.reason == Reason.REASON_UNKNOWN_SITE
    assert "add site Z9999 to the sites file" in rejected.detail


def test_a_renamed_file_takes_the_only_row_of_a_sites_file_and_is_otherwise_rejected(cinrad):
    renamed = cinrad.rename(cinrad.with_name("typhoon.bin"))
    assert read_volume(renamed, OTHER).site == "Z9000"
    rejected = outcome(Rejected, renamed, SITES | OTHER)
    assert rejected.reason == Reason.REASON_UNKNOWN_SITE
    assert rejected.detail.startswith("typhoon.bin: it carries no position")


def test_any_listed_site_is_found_in_the_name(cinrad):
    sites = OTHER | {"WENZHOU": Site(name="Wenzhou", latitude=27.9, longitude=120.7)}
    assert read_volume(cinrad.rename(cinrad.with_name("wenzhou-0809.bz2")), sites).latitude == 27.9


def test_a_southern_radar_with_a_longitude_past_180_is_put_in_the_west(tmp_path):
    volume = read_volume(cfradial(make_volume(latitude=-13.8, longitude=188.2), tmp_path / "a.nc"))
    assert (volume.latitude, volume.longitude) == pytest.approx((-13.8, -171.8))


def test_zero_north_zero_east_is_no_position(tmp_path):
    path = cfradial(make_volume(site="Z9999", latitude=0.0, longitude=0.0), tmp_path / "a.nc")
    assert outcome(Rejected, path).reason == Reason.REASON_UNKNOWN_SITE
    assert read_volume(path, SITES).latitude == 25.0


def test_files_of_two_radars_are_not_joined(tmp_path):
    paths = [cfradial(make_volume(latitude=latitude), tmp_path / f"{latitude}.nc") for latitude in (25.0, 26.0)]
    assert "different radars" in outcome(Rejected, paths).detail
