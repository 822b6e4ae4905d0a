import csv
import io
import json
import subprocess
import sys

import pytest
from shapely.geometry import shape
from typer.testing import CliRunner

from eyewall.errors import PassingFault, Rejected
from eyewall.geodesy import from_local_km
from eyewall.v1.quality_pb2 import QualityFlag
from eyewall_cli.main import build_app
from eyewall_fusion.store import Store
from tests.fusion.fixes import DECK, SCATTEROMETER, STORM, centre, mixed, wind
from tests.fusion.server import fusion_server


@pytest.fixture
def store(sqlite_url, monkeypatch):
    monkeypatch.setenv("EYEWALL_DATABASE_URL", sqlite_url)
    with Store.open(sqlite_url) as opened:
        yield opened


def run(*arguments, code=0):
    result = CliRunner().invoke(build_app(arguments[0]), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.stdout if code == 0 else result.stderr


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_what_analyze_stores_from_a_deck_is_exported(store, tmp_path):
    (deck := tmp_path / "deck").write_text(DECK)
    subprocess.run([sys.executable, "-m", "eyewall_cli", "analyze", deck], check=True, capture_output=True)
    assert [row["platform"] for row in rows(run("export"))] == ["DVTS PGTW", "DVTO CIMS", "ASCT PGTW"]
    assert len(rows(run("export", "wp062023", "--analyses", "--start", "2023-08-01T01:00Z"))) == 2
    run("export", "--out", out := tmp_path / "fwp062023.dat")
    assert [line[:32] for line in out.read_text().splitlines()] == [line[:32] for line in DECK.splitlines()[:4]]


@pytest.mark.parametrize("text", ["=1+1", "+SUM(A1)", "-2+3", "@A1", "\t=1", " =1", "a;=1", 'a;"=1', "＝1", "a\n=1"])
def test_no_csv_cell_starts_a_formula_and_negative_numbers_stay_numbers(store, text):
    store.add_fixes([centre(0, -17.5, -170.25, platform=text, storm_id=text)])
    output = run("export", "--format", "csv")
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(output), delimiter=delimiter) for cell in row]
        assert [cell for cell in cells if cell.strip().startswith(tuple("=＝+-@"))] in (["-17.5", "-170.25"], [])
    (row,) = rows(output)
    assert (row["latitude"], row["vmax_ms"]) == ("-17.5", "")


def test_a_geojson_track_is_cut_at_the_date_line(store):
    store.add_fixes([centre(0, -15.0, 179.5, 0.5), centre(6, -16.0, -179.5, 0.5), wind(-1, 30.0)])
    features = json.loads(run("export", "--format", "geojson"))["features"]
    assert [f["properties"]["kind"] for f in features] == ["fix"] * 3 + ["analysis"] * 3 + ["track"]
    assert [f["geometry"] and f["geometry"]["coordinates"] for f in features[:2]] == [None, [179.5, -15.0]]
    track = shape(features[-1]["geometry"])
    assert (len(track.geoms), track.length) == (2, pytest.approx(2**0.5, abs=0.01))


def test_export_says_what_it_cannot_do(store, tmp_path):
    store.add_fixes([wind(0, 30.0, storm_id="Khanun")])
    assert "--atcf-id" in run("export", "--format", "atcf", code=2)
    assert run("export", "khanun", "--format", "atcf", "--atcf-id", "WP062023").startswith("WP, 06, 2023")
    assert "--start" in run("export", "--start", "soon", code=2)
    assert "cannot be written" in run("export", "--out", tmp_path / "missing" / "x.csv", code=2)
    with pytest.raises(Rejected, match="there are: 'Khanun'"):
        run("export", "Lee")
    with pytest.raises(Rejected, match="no such database file"):
        run("export", "--database", f"sqlite:///{tmp_path}/typo.db")
    assert not (tmp_path / "typo.db").exists()


@pytest.mark.parametrize("track_id", [STORM, "2306"])
def test_verify_gives_bias_error_and_how_often_the_stated_error_held(store, tmp_path, track_id):
    lines = [f"{track_id},2023-08-01T{hour}:00Z,-20,180,{vmax}" for hour, vmax in (("00", 40), ("06", 46))]
    (track := tmp_path / "best.csv").write_text("\n".join(["storm,time,lat,lon,vmax_ms", *lines]))
    east, west = (map(float, from_local_km(-20.0, 180.0, km, 0.0)) for km in (4.0, -2.0))
    bound = wind(4, 30.0, 2.0, SCATTEROMETER, flags=[QualityFlag.QUALITY_FLAG_VMAX_LOWER_BOUND])
    fixes = [centre(1, *east, 3.0), centre(2, *west, 3.0), wind(1, 44.0, 2.0), wind(2, 41.0, 2.0), wind(9, 70.0), bound]
    store.add_fixes([*fixes, excluded := wind(3, 10.0)])
    store.set_excluded(excluded.id, True, "Lin", "")
    scores = [json.loads(line)["score"] for line in run("verify", track, "--json").splitlines()]
    found = {(score.pop("source"), score.pop("quantity")): list(score.values()) for score in scores}
    assert found["radar", "position_km"] == pytest.approx([2, 1.0, 3.0, 10**0.5, 3.0, 0.5, 1.0])
    assert found["infrared", "vmax_ms"] == pytest.approx([2, 1.0, 2.0, 5**0.5, 2.0, 0.5, 1.0])
    assert found["scatterometer", "vmax_lower_bound_ms"][-2:] == [1.0, 1.0]
    assert found["analysis", "position_km"][0] == 3
    assert "50%" in run("verify", track, "--units", "kt")


def test_verify_refuses_a_track_of_another_storm(store, tmp_path):
    store.add_fixes(mixed(2))
    (track := tmp_path / "best.csv").write_text("storm,time,lat,lon\nX,2023-08-01T00:00Z,20,-60\n")
    with pytest.raises(Rejected, match=r"best\.csv: no stored fix"):
        run("verify", track)


def test_latest_and_exclude_are_clients_that_carry_a_token(monkeypatch):
    with fusion_server("sqlite://", read_tokens="r", write_tokens="w") as server:
        monkeypatch.setenv("EYEWALL_SERVER", server.address)
        server.fusion.store.add_fixes(fixes := mixed(3))
        with pytest.raises(Rejected, match="EYEWALL_TOKEN"):
            run("latest")
        monkeypatch.setenv("EYEWALL_TOKEN", "r")
        assert "20.25°N 130.00°E" in run("latest")
        with pytest.raises(Rejected, match="no storm 'Lee'"):
            run("latest", "Lee")
        with pytest.raises(Rejected, match="needs a write token"):
            run("exclude", fixes[2].id, "--reason", "clutter")
        monkeypatch.setenv("EYEWALL_TOKEN", "w")
        run("exclude", fixes[2].id, "--reason", "clutter", "--author", "Lin")
        lines = [json.loads(line) for line in run("latest", STORM.lower(), "--json").splitlines()]
        assert [line.get("fix", {}).get("id") for line in lines] == [fixes[0].id, fixes[1].id, None]
        run("exclude", fixes[2].id, "--reason", "sound after all", "--restore")
        assert [entry.excluded for entry in server.fusion.store.exclusions()] == [True, False]
        server.end()
        with pytest.raises(PassingFault, match="does not answer"):
            run("latest")


def test_migrate_creates_the_tables_and_exclude_works_without_a_server(url):
    assert run("migrate", "--database", url) == run("migrate", "--database", url)
    with Store.open(url, create=False) as store:
        store.add_fixes(fixes := mixed(1))
        run("exclude", fixes[0].id, "--reason", "clutter", "--database", url)
        assert store.fix(fixes[0].id).excluded
