"""Tables and decks as people type them."""

from datetime import UTC, datetime, time

import openpyxl
import pytest

import eyewall
from eyewall.errors import Rejected
from eyewall.geodesy import distance_km
from eyewall.pictures import _legible
from eyewall.sites import read_sites
from eyewall.tracks.reader import read_tracks

TIME = datetime(2023, 8, 1, 18, tzinfo=UTC)


def point_of(tmp_path, content):
    (tmp_path / "track.csv").write_text(content, encoding="utf-8")
    (track,) = read_tracks(str(tmp_path / "track.csv"))
    return track.points[0]


@pytest.mark.parametrize(
    "content",
    [
        "编号,时间(北京时间),纬度,经度\nA,2023-08-02 02:00,25.5,127.4",
        "台风路径（北京时间）\n编号,时间,北纬,东经\nA,2023年8月2日2时,25.5,127.4",
        "台風番号,年,月,日,時（UTC）,緯度,経度\nA,2023,8,1,18,北緯25度30分,東経127度24分",
        "태풍번호,일시(KST),위도(°N),경도(°E)\nA,2023년 8월 2일 3시,25.5,127.4",
        "name,date,time_jst,lat [deg],lon [deg]\nA,2023-08-02,0300,25.5,127.4",
        "storm,time,tz,lat,lon\nA,2023-08-02 02:00,Asia/Manila,25°30’N,127° 24′ 0″ E",
        "storm,time,utc_offset,lat,lon\nA,2023080202,8,25.5,127.4",
        "storm,time,lat,lon\nA,2023-08-02 02:00 北京时间,25.5,127.4",
        "storm,time,lat,lon\nA,2023-08-02 03:00 (JST),25.5,127.4",
        "storm,time,lat,lon\nA,45140.125,25.5,127.4\nTimes are in JST (UTC+9)",
        "# local time (UTC+8)\nstorm,time,lat,lon\nA,2023-08-02 02:00,25.5,127.4",
        "Issued 08:00 HKT\nstorm,Time (UTC),lat,lat error,lon\nA,2023-08-01 18:00,25.5,0.3,127.4",
        "storm,time,tz,lat,lon\nA,2023080118,,25.5,127.4\nA,2023080200,UTC,26,127",
        "storm,time,tz,lat,lon\nA,2023080118Z,,25.5,127.4\nA,2023080209,JST,26,127",
        "storm,time,lat,NS,lon\nA,2023080118,25.5,,127.4\nA,2023080200,26,N,127",
        "In local time\nstorm,time,lat,lon\nA,2023080118Z,25.5,127.4",
        "storm,time,lat,lon\nA,23/08/01 18:00,25.5,127.4\nA,23/08/02 00:00,26,127",
    ],
)
def test_the_same_point_however_it_is_written(tmp_path, content):
    point = point_of(tmp_path, content)
    assert (point.time, point.latitude, point.longitude) == (TIME, 25.5, pytest.approx(127.4))


def test_korean_headings_as_korean_excel_saves_them(tmp_path):
    (tmp_path / "a.csv").write_bytes("태풍번호,일시,위도,경도\n2306,2023080118,25.5,127.4".encode("cp949"))
    assert read_tracks(str(tmp_path / "a.csv"))[0].points[0].time == TIME


@pytest.mark.parametrize("latitude", ["19.2", "1.92E+01", "19.2度", "19도 12분", "19.2S", "南緯19.2度"])
@pytest.mark.parametrize(
    "layout", ["storm,time,lat (°S),lon\nA,2023080118,{},119", "storm,time,lat,NS,lon\nA,2023080118,{},S,119"]
)
def test_only_a_hemispheres_letter_is_taken_for_one(tmp_path, layout, latitude):
    assert point_of(tmp_path, layout.format(latitude)).latitude == pytest.approx(-19.2)


def test_units_and_hemispheres_in_headings(tmp_path):
    point = point_of(
        tmp_path, "storm,time,Lat (°S),Lon (°W),Wind (km/h),气压(Pa),RMW (nmi)\nA,2023080118,19,170,180,95000,10"
    )
    assert (point.latitude, point.longitude) == (-19, -170)
    assert (point.vmax_ms, point.mslp_hpa, point.rmw_km) == pytest.approx((50, 950, 18.52))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Local time\nstorm,time,lat,lon\nA,2023-08-02 02:00,25,127", "'Local time', which is not one known zone"),
        ("storm,time (CST),lat,lon\nA,2023-08-02 02:00,25,127", "zone 'CST'"),
        ("storm,time,zone,lat,lon\nA,2023-08-02 02:00,Mars,25,127", "zone 'Mars'"),
        ("JST and UTC+8\nstorm,time,lat,lon\nA,2023-08-02 02:00,25,127", r"UTC\+08:00 or UTC\+09:00"),
        ("storm,time (solar),lat,lon\nA,2023-08-02 02:00,25,127", "'solar' is not understood"),
        ("storm,time,lat (0.1 deg),lon\nA,2023080118,25,127", "'0.1 deg' is not understood"),
        ("storm,time,lat (S),lon\nA,2023080118,-25,127", "may be either"),
        ("storm,time,lat,NS,lon\nA,2023080118,-25,N,127", "disagree"),
        ("storm,time,lat,lon\nA,2023080118,25,127\n#REF!,2023080200,26,127", "line 3: .*spreadsheet error #REF!"),
        ("storm,time,lat,NS,lon\nA,2023080118,25,S,127\nA,2023080200,26,,127", "line 3: lat '26' has no hemisphere"),
        ("storm,time,tz,lat,lon\nA,2023080118,JST,25,127\nA,2023080200,,26,127", r"line 3: .*UTC or UTC\+09:00"),
        ("storm,time,lat,lon\nA,2023080118,25°75',127", "minutes or seconds"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(Rejected, match=f"^track.csv: .*{cause}"):
        point_of(tmp_path, content)


def test_what_is_not_understood_is_named_in_a_warning(tmp_path, caplog):
    assert point_of(tmp_path, "Mine\nstorm,time,lat,lon,wind,shift\nA,2023080118,25,127,90,2").vmax_ms is None
    assert "line 1 is passed over as a title or a note: 'Mine'" in caplog.text
    assert "not understood, and not used: 'wind', 'shift'" in caplog.text


def test_a_workbooks_own_dates_and_its_sheets(tmp_path, caplog):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for number in (2306, 2307):
        (sheet := book.create_sheet(str(number))).append(["北京时间"])
        sheet.append(["storm", "date", "time", "lat", "lon"])
        sheet.append([number, datetime.fromisoformat("2023-08-02"), time(2), 25.5, 127.4])
    book.save(tmp_path / "a.xlsx")
    tracks = read_tracks(str(tmp_path / "a.xlsx"))
    assert [(track.storm_id, track.points[0].time) for track in tracks] == [("2306", TIME), ("2307", TIME)]
    assert "its sheet 'Sheet' is not used" in caplog.text


@pytest.mark.parametrize(("heading", "value"), [("elevation", 734), ("海拔", 734), ("altitude_ft", 734 / 0.3048)])
def test_a_sites_height_under_its_other_headings(tmp_path, heading, value):
    (tmp_path / "sites.csv").write_text(f"site,lat,lon,{heading}\nZ9577,27.9,120.7,{value}", encoding="utf-8")
    assert read_sites(str(tmp_path / "sites.csv"))["Z9577"].altitude_m == pytest.approx(734)


@pytest.mark.parametrize(
    ("names", "storm_id"),
    [
        (["../../data/tracks/bwp062023.dat", "bwp912023.dat"], "WP062023"),
        (["id_letter_case.csv"], "Khanun"),
        (["same_id_day1.csv", "same_id_day2.csv"], "WP062023"),
        (["bwp062023.dat"], "WP062023"),
        (["header_zh.csv"], "2306"),
        (["header_en_units.csv"], "2306"),
        (["degrees_curly_minute.csv"], "2306"),
        (["awp062023_genesis.dat"], "WP062023"),
        (["chinese_name.csv"], "卡努"),
    ],
)
def test_khanun_is_fixed_once_for_the_right_storm(data, cases, names, storm_id):
    results = eyewall.analyze(data / "radar/khanun2023", storms=[cases / "users" / name for name in names])
    assert [fix.storm_id for fix in results.fixes] == [storm_id]
    assert distance_km(results.fixes[0].latitude, results.fixes[0].longitude, 25.64, 127.14) < 3
    assert not results.skips


def test_two_agencies_tracks_of_lekima_give_one_analysis(data, cases):
    storms = data / "tracks/bwp102019.dat", cases / "users/twin_1909.csv"
    results = eyewall.analyze(data.glob("radar/lekima2019/*Z9577*"), storms=storms, sites=data / "radar/sites.csv")
    assert [fix.storm_id for fix in results.fixes] == ["WP102019"] * 2
    assert {analysis.storm_id for analysis in results.analyses} == {"WP102019"}


@pytest.mark.parametrize(
    ("name", "when", "position"),
    [
        ("zone_column.csv", "2016-07-06T06:00Z", (19.5, 128.5)),
        ("hemisphere_columns.csv", "2023-04-13T12:00Z", (-19.2, 119.2)),
        ("awp102019_rjtd.dat", "2019-08-10T00:00Z", (29.0, 120.8)),
        ("bwp102019_bcma.dat", "2019-08-09T17:45Z", (28.3, 121.4)),
        ("storms.xlsx", "2019-08-09T15:00Z", (28.0, 121.7)),
        ("awp922016.dat", "2016-07-06T08:00Z", None),
    ],
)
def test_where_a_users_file_puts_the_storm(cases, name, when, position):
    (track,) = read_tracks(str(cases / "users" / name))
    guess = track.first_guess(datetime.fromisoformat(when))
    assert (guess and (guess.latitude, guess.longitude)) == (position and pytest.approx(position))


def test_a_two_digit_year_that_may_be_a_day_is_refused(cases):
    with pytest.raises(Rejected, match="may start with the day or with the year"):
        read_tracks(str(cases / "users/year_first_two_digits.csv"))


def test_a_sites_elevation_is_its_altitude(cases):
    assert read_sites(str(cases / "users/sites_elevation.csv"))["Z9577"].altitude_m == 734


def test_a_title_keeps_its_id_when_no_font_has_the_name(monkeypatch):
    monkeypatch.setattr("eyewall.pictures._CJK_FONTS", ())
    assert _legible("2306 卡努 · 25.6°N") == ("2306 · 25.6°N", ["DejaVu Sans"])


def test_a_value_may_repeat_its_columns_unit_but_not_give_another(tmp_path):
    point = point_of(tmp_path, "storm,time,lat,lon,vmax_ms,mslp_hpa\nA,2023080118,25.5,127.4,45 m/s,930hPa")
    assert (point.vmax_ms, point.mslp_hpa) == (45, 930)
    with pytest.raises(Rejected, match="line 2: vmax_ms '90 kt'"):
        point_of(tmp_path, "storm,time,lat,lon,vmax_ms\nA,2023080118,25.5,127.4,90 kt")
