import contextlib
import os
import pty
import subprocess
import sys

import pytest

from eyewall.geodesy import distance_km
from eyewall_simulator.radar.files import write_nexrad
from eyewall_simulator.radar.scan import Radar, scan
from eyewall_simulator.storm import Storm
from tests.cli.command import by_kind, eyewall

STORM = Storm(23.3, 122.2)
NAME = "[red]$x$\x1b<b>/../卡努"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_nexrad(scan(STORM, Radar(23.99, 121.62, elevations_deg=(0.5, 2.4), gates=700), STORM.time).volume, folder)
    (folder / "track.csv").write_text(f"storm,time,lat,lon\n{NAME},{STORM.time},23.45,122.05\n")
    (folder / ".DS_Store").write_bytes(b"\0")
    return folder


def test_bad_files_are_named_and_the_good_one_is_still_fixed(folder, tmp_path):
    volume = next(folder.glob("KSIM*")).read_bytes()
    bad = {
        "empty.bin": b"",
        "letter.pdf": b"%PDF-1.4 \xff\xfe",
        "broken.gz": b"\x1f\x8b" + volume[:500],
        "head": volume[:60],
    }
    for name, content in bad.items():
        (tmp_path / name).write_bytes(content)
    before = set(tmp_path.iterdir())
    done = eyewall("analyze", tmp_path, tmp_path / "missing.bin", folder, "--json", cwd=tmp_path)
    results = by_kind(done.stdout)
    assert done.returncode == 1
    assert {rejection["detail"].split(":")[0] for rejection in results["rejection"]} == {*bad, "missing.bin"}
    (fix,), (analysis,) = results["fix"], results["analysis"]
    assert (fix["storm_id"], fix["source"], analysis["storm_id"]) == (NAME, "SOURCE_RADAR", NAME)
    assert distance_km(fix["latitude"], fix["longitude"], STORM.latitude, STORM.longitude) < 2
    assert len(results["profile"]) == 1
    assert set(tmp_path.iterdir()) == before


def test_the_table_and_products_keep_a_storms_name_as_text(folder, tmp_path):
    done = eyewall("analyze", folder, "--out", tmp_path / "out", "--units", "kt", "--averaging", "10")
    assert (done.returncode, done.stderr) == (0, "")
    assert NAME.replace("\x1b", r"\x1b") in done.stdout
    assert "Vmax kt (10 min)" in done.stdout
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {".png", ".nc"}
    assert list(tmp_path.iterdir()) == [tmp_path / "out"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((), "PATH"),
        (("x", "--storms", "absent.dat"), "absent.dat: cannot be opened"),
        (("x", "--sites", "file"), "file: no column"),
        (("x", "--out", "file"), "file: cannot be used as the folder"),
    ],
)
def test_bad_usage_exits_with_2_and_says_why(tmp_path, arguments, said):
    (tmp_path / "file").write_text("a,b\n")
    done = eyewall("analyze", *arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert said in done.stderr


def test_progress_shows_on_a_terminal_and_stays_out_of_the_json(folder):
    terminal, screen = pty.openpty()
    command = [sys.executable, "-m", "eyewall_cli", "analyze", str(folder), "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=screen, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(screen)
        shown = b""
        with contextlib.suppress(OSError):
            while block := os.read(terminal, 4096):
                shown += block
        assert len(by_kind(process.stdout.read())["fix"]) == 1
    os.close(terminal)
    assert b"Analysing KSIM" in shown
