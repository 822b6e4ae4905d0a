import csv
from datetime import UTC, datetime

import pytest

from eyewall.geodesy import distance_km
from eyewall.physics.constants import KNOT_MS
from eyewall.tracks.reader import read_tracks


def read(tmp_path, text, name="deck.dat"):
    (tmp_path / name).write_text(text)
    return read_tracks(str(tmp_path / name))


def test_short_lines_and_one_line_per_threshold_are_read_and_a_zero_position_is_named(tmp_path, caplog):
    (track,) = read(
        tmp_path,
        "WP, 06, 2023080112,   , BEST,   0, 253N, 1280E\n"
        "WP, 06, 2023080118,   , BEST,   0, 255N, 1274E, 115,  930, TY,  34, NEQ\n"
        "WP, 06, 2023080118,   , BEST,   0, 255N, 1274E, 115,  930, TY,  50, NEQ\n"
        "WP, 06, 2023080200,   , BEST,   0,    0,     0, 100\n"
        "WP, 06, 2023080203,   , BEST,   0,   0N,    0W, 100\n"
        "WP, 06, 2023080206, 30, BEST,   0, 260N, 1260E, 100,    0\n",
    )
    assert track.storm_id == "WP062023"
    assert [(p.time.hour, p.time.minute, p.mslp_hpa) for p in track.points] == [
        (12, 0, None),
        (18, 0, 930),
        (6, 30, None),
    ]
    assert [message.split(" is not")[0] for message in caplog.messages] == ["deck.dat: line 4", "deck.dat: line 5"]


@pytest.mark.parametrize(
    ("name", "lines", "storm_id"),
    [
        ("deck.dat", ("SH, 03, 2023123118", "SH, 03, 2024010100"), "SH032024"),
        ("bsh012024.dat", ("SH, 01, 2023063018", "SH, 01, 2023070100"), "SH012024"),
        ("deck.dat", ("AL, 31, 2005123118", "AL, 31, 2006010100"), "AL312005"),
    ],
)
def test_a_storm_keeps_its_seasons_id(tmp_path, name, lines, storm_id):
    (track,) = read(tmp_path, "".join(f"{line}, , BEST, 0, 150S, 1795W, 50\n" for line in lines), name)
    assert (track.storm_id, len(track.points)) == (storm_id, 2)
    assert (track.points[0].latitude, track.points[0].longitude) == (-15, -179.5)


def test_an_a_deck_gives_the_analysed_positions_and_only_the_newest_official_forecast(tmp_path):
    (track,) = read(
        tmp_path,
        "AL, 03, 2023061900, 01, CARQ,   0, 100N,  400W, 30\n"
        "AL, 03, 2023061900, 03, OFCL,  12, 190N,  490W, 30\n"
        "AL, 03, 2023061906, 01, CARQ,  -6, 101N,  401W, 30\n"
        "AL, 03, 2023061906, 01, CARQ,   0, 110N,  410W, 30\n"
        "AL, 03, 2023061906, 03, AVNO,   0, 115N,  415W, 30\n"
        "AL, 03, 2023061906, 03, AVNO,  12, 300N,  600W, 30\n"
        "AL, 03, 2023061906, 03, OFCL,  12, 130N,  430W, 40\n",
    )
    assert [(p.time.hour, p.latitude, p.forecast) for p in track.points] == [(0, 10, 0), (6, 11, 0), (18, 13, 1)]


def test_positions_under_a_damaged_header_go_to_no_other_storm(tmp_path, caplog):
    tracks = read(
        tmp_path,
        "66666 2306 1 0007 2306 0 6 KHANUN 20240322\n2023072606 1 88 1415 1002 13\n"
        "66666 2307\n2023072612 1 300 1500 1002 13\n",
    )
    assert [(track.storm_id, len(track.points)) for track in tracks] == [("2306", 1)]
    assert len(caplog.messages) == 2


def test_every_real_track_file_loads_without_a_warning(data, caplog):
    paths = [path for path in (data / "tracks").iterdir() if not path.name.startswith("fal")]
    assert len(paths) > 20
    assert all(len(track.points) > 1 for path in paths for track in read_tracks(str(path)))
    assert not caplog.messages


def test_best_tracks_give_the_radar_cases_truth(data):
    names = ("AL092017_HARVEY_74.txt", "AL122005_KATRINA_34.txt", "bwp062023.dat", "bwp102019.dat", "bwp022023.dat")
    tracks = {track.storm_id: track for name in names for track in read_tracks(str(data / "tracks" / name))}
    rows = [
        row for row in csv.DictReader((data / "radar/truth.csv").read_text().splitlines()) if row["storm"] in tracks
    ]
    assert len(rows) == 10
    for row in rows:
        point = tracks[row["storm"]].at(datetime.fromisoformat(row["time"]))
        assert distance_km(point.latitude, point.longitude, float(row["lat"]), float(row["lon"])) < 0.5
        assert point.vmax_ms / KNOT_MS == pytest.approx(float(row["vmax_kt"]), abs=0.6)


@pytest.mark.parametrize(
    ("name", "storm", "time", "other"),
    [
        ("jma_bst_2015-2021.txt", "1909", datetime(2019, 8, 8, 12, tzinfo=UTC), "bwp102019.dat"),
        ("CH2023BST.txt", "2306", datetime(2023, 8, 1, 0, tzinfo=UTC), "bwp062023.dat"),
    ],
)
def test_two_agencies_put_a_typhoon_in_one_place(data, name, storm, time, other):
    track = next(track for track in read_tracks(str(data / "tracks" / name)) if track.storm_id == storm)
    (jtwc,) = read_tracks(str(data / "tracks" / other))
    ours, theirs = track.at(time), jtwc.at(time)
    assert track.name == jtwc.name
    assert distance_km(ours.latitude, ours.longitude, theirs.latitude, theirs.longitude) < 25
    assert ours.vmax_ms == pytest.approx(theirs.vmax_ms, rel=0.25)


def test_ibtracs_winds_are_converted_by_the_agency_that_gave_them(cases):
    (track,) = read_tracks(str(cases / "specs/ibtracs_agency.csv"))
    assert [point.vmax_ms for point in track.points] == pytest.approx([44.3, 44.3], abs=0.05)


def test_cmas_9_is_a_mark_for_an_unknown_weak_wind(cases):
    (track,) = read_tracks(str(cases / "specs/cma_wind_9.txt"))
    assert [point.vmax_ms for point in track.points] == [None, pytest.approx(13 / 0.98)]


@pytest.mark.parametrize("saved", [";".join, "\t".join, lambda cells: ",".join(f'"{cell}"' for cell in cells)])
def test_a_deck_saved_by_a_spreadsheet_gives_the_decks_track(tmp_path, saved):
    deck = "WP, 06, 2023080112,   , BEST,   0, 253N, 1280E, 115,  930\nWP, 06, 2023080118,, BEST, 0, 255N, 1274E"
    rows = ([cell.strip() for cell in line.replace(" 06,", "6,").split(",")] for line in deck.split("\n"))
    assert read(tmp_path, "\n".join(map(saved, rows))) == read(tmp_path, deck)
