import pytest

from eyewall.errors import Rejected
from eyewall.sites import Site, read_sites


def sites(tmp_path, text):
    (tmp_path / "sites.csv").write_text(text)
    return read_sites(str(tmp_path / "sites.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "site,lat,lon,altitude_m\nKLIX,30.25,-89.75,1234\n",
        "Radars\n\nSite;Latitude;Longitude;Altitude (m)\nklix;30,25;270,25;1.234\n;;;\n",
        'site,lat,lon,altitude_m,nyquist_ms\nKLIX,30°15\'N,89.75 W,"1,234",\n',
    ],
)
def test_however_it_is_spelled_the_site_is_the_same(tmp_path, text):
    assert sites(tmp_path, text) == {"KLIX": Site(name="KLIX", latitude=30.25, longitude=-89.75, altitude_m=1234)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site,lat,lon\nA,120,30\n", "line 2: latitude 120"),
        ("site,lat,lon\nA,1,2\na,1,3\n", "line 3: site 'A' is listed before"),
        ("site,lat\nA,1\n", "no column lon"),
        ("site,lat,lon\n", "lists no site"),
    ],
)
def test_a_bad_list_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(Rejected, match=f"sites.csv: .*{cause}"):
        sites(tmp_path, text)
