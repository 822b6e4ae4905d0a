"""A user's own track: a table `storm,time,lat,lon`, in the headings, units and time zone that its author chose."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

from eyewall.io.cf import Quantity, conversion
from eyewall.io.notation import DateOrder, date_order, is_missing, parse_time, plain
from eyewall.io.tables import POSITION_COLUMNS, Columns, Row, at_line, columns_found, read_table
from eyewall.io.zones import Zone, one_zone, zones_named
from eyewall.tracks.entries import Entry, to_tracks
from eyewall.tracks.names import spelling
from eyewall.tracks.track import Track

_COLUMNS: Columns = {
    "storm": (
        *("storm_id", "id", "atcf_id", "typhoon", "cyclone", "编号", "編號", "台风编号", "颱風編號", "国际编号"),
        *("番号", "台風番号", "번호", "태풍번호"),
    ),
    "time": (
        *("datetime", "timestamp", "valid_time", "iso_time", "dtg", "hour", "时间", "時間", "时次", "时刻", "日期时间"),
        *("日期時間", "日時", "時刻", "时", "時", "시간", "시각", "일시", "시"),
        *("utc=UTC", "北京时间=BJT", "北京時間=BJT", "世界时=UTC", "日本時間=JST", "한국시간=KST"),
    ),
    "date": ("日期", "日付", "年月日", "날짜", "일자"),
    "year": ("年", "년"),
    "month": ("月", "월"),
    "day": ("日", "일"),
    "minute": ("分", "분"),
    "zone": ("timezone", "tz", "utc_offset", "时区", "時區", "タイムゾーン", "시간대"),
    "issued": ("issue_time", "发布时间", "發布時間", "発表時刻", "발표시각"),
    **POSITION_COLUMNS,
    "name": ("storm_name", "名称", "名稱", "台风名称", "颱風名稱", "名前", "台風名", "이름", "태풍명"),
    "vmax": ("wind", "max_wind", "wind_speed", "风速", "最大风速", "風速", "最大風速", "풍속", "최대풍속"),
    "vmax_ms": (),
    "vmax_kt": ("vmax_kts", "vmax_knots"),
    "mslp_hpa": (
        "mslp",
        "pressure",
        "central_pressure",
        "气压",
        "中心气压",
        "氣壓",
        "中心氣壓",
        "気圧",
        "中心気圧",
        "기압",
        "중심기압",
    ),
    "rmw_km": ("rmw_nm=nmi", "rmw_nmi=nmi"),
}
_REQUIRED = ("storm", "time", "lat", "lon")
_QUANTITIES: dict[str, Quantity] = {"vmax": "speed", "mslp_hpa": "pressure", "rmw_km": "length"}
_TIME_COLUMNS = ("time", "date", "issued")
_TIME_PATTERN = re.compile(r"(?i)(?:yyyy|yy|mm|dd|hh|ss|iso|8601|[\s/:.t-])*")  # as in `time (yyyy-mm-dd hh:mm)`


def is_table(text: str, required: int = len(_REQUIRED)) -> bool:
    """Whether the header names the columns of a track, or at least `required` of them."""
    return len(set(_needed(found := columns_found(text, _COLUMNS, _REQUIRED))) & found) >= required


def read(text: str, name: str) -> list[Track]:
    rows = read_table(text, name, _COLUMNS, _needed(columns_found(text, _COLUMNS, _REQUIRED)), _understands)
    order = date_order(map(_time_text, rows))
    noted = {zone for note in rows[0].notes for zone in zones_named(note)} if rows else set()
    # A blank in a zone column may mean UTC, or "as above", as a merged cell leaves it.
    noted = noted or {UTC}.union(*map(_zones_beside, rows))
    entries = []
    ids: dict[str, str] = {}  # as each was first spelled
    issued: dict[str, datetime] = {}
    for row in rows:
        with at_line(name, row.line):
            latitude, longitude = row.position()
            storm = row.cells["storm" if "storm" in row.qualifiers else "name"]
            entry = Entry(
                storm=ids.setdefault(spelling(storm), storm),
                name=row.cells["name"],
                time=parse_time(_time_text(row), order, _zone(row, ("time", "date"), noted)),
                lat=latitude,
                lon=longitude,
                vmax_ms=row.quantity("vmax_ms", "speed", "m/s")
                or row.quantity("vmax_kt", "speed", "kt")
                or row.quantity("vmax", "speed", "")
                or None,
                mslp_hpa=row.quantity("mslp_hpa", "pressure", "hPa") or None,
                rmw_km=(row.quantity("rmw_km", "length", "km") or 0.0) / 1000 or None,
            )
            entries.append(entry)
            if time := _issue_time(row, order, noted):
                issued[entry.storm] = max(time, issued.get(entry.storm, time))
    return [replace(track, issued=issued.get(track.storm_id)) for track in to_tracks(entries)]


def _needed(found: set[str]) -> list[str]:
    """A name will do for the id, and a column called `date` may hold the time of day too."""
    stand_ins = {"storm": "name", "time": "date"}
    return [stand_ins[own] if own not in found and stand_ins.get(own) in found else own for own in _REQUIRED]


def _understands(column: str, qualifier: str) -> bool:
    if column in _QUANTITIES:
        return conversion(qualifier, _QUANTITIES[column]) is not None or (not qualifier and column != "vmax")
    if column in _TIME_COLUMNS:
        return bool(zones_named(qualifier, alone=True) or _TIME_PATTERN.fullmatch(qualifier))
    return not qualifier


def _time_text(row: Row) -> str:
    cells = {column: plain(row.cells[column]) for column in ("year", "month", "day", "date", "time", "minute")}
    date = "-".join(filter(None, (cells["year"], cells["month"], cells["day"]))) if cells["day"] else cells["date"]
    clock = re.fullmatch(r"(\d\d?)(?::?(\d\d)(:\d\d)?)? ?[时時시]?(Z?)", cells["time"])
    if not date or not (clock or re.match(r"\d\d?:", cells["time"])):
        return cells["time"] or date
    date = re.sub(r" 00:00:00$", "", date)  # as a spreadsheet gives a date
    if clock is None:
        return f"{date} {cells['time']}"
    return f"{date} {clock[1]}:{clock[2] or cells['minute'] or '00'}{clock[3] or ''}{clock[4]}"


def _zone(row: Row, columns: Sequence[str], noted: set[Zone]) -> Zone:
    """For a time that states none: the zone column's, else the heading's, else the title's, else UTC."""
    in_headings = {zone for column in columns for zone in zones_named(row.qualifiers.get(column, ""), alone=True)}
    return one_zone(_zones_beside(row) or in_headings or noted)


def _zones_beside(row: Row) -> set[Zone]:
    cell = row.cells["zone"]
    return set() if is_missing(cell) else zones_named(plain(cell), alone=True) or {plain(cell)}


def _issue_time(row: Row, order: DateOrder | None, noted: set[Zone]) -> datetime | None:
    text = row.cells["issued"]
    return None if is_missing(text) else parse_time(text, order, _zone(row, _TIME_COLUMNS, noted))
