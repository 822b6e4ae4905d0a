"""Numbers, positions and times as people and spreadsheets spell them. What cannot be read raises ValueError."""

import re
import unicodedata
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal

from eyewall.io.zones import ZONE_HOURS, Zone, one_zone, zones_named

DateOrder = Literal["day", "month", "year"]  # which comes first

_MISSING = frozenset({"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "-999", "-9999"})
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_DEGREES = re.compile(
    r"([NSEW]?)\s*([^NSEW°]+?)\s*(?:°(?:\s*([\d.,]+)\s*['′](?:\s*([\d.,]+)\s*(?:\"|′′|''))?)?)?\s*([NSEW]?)"
)
_SLASHED_DATE = re.compile(r"(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})\b")
_TYPOGRAPHIC_MARKS = str.maketrans("’‘´`”“分분秒초度도˚", "''''\"\"''\"\"°°°")
_HEMISPHERE_WORDS = {"N": "北[纬緯]?|북위", "S": "南[纬緯]?|남위", "E": "[东東][经經経]?|동경", "W": "西[经經経]?|서경"}
_ZONE_IN_WORDS = re.compile(r"[(\[]?\s*([^\d\s()\[\]][^\d()\[\]]{3,})\s*[)\]]?$")
_YEAR = timedelta(days=364)
_EXCEL_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)


def plain(text: str) -> str:
    """Without width variants, typographic minus signs, or the marks that keep a spreadsheet cell as text."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).translate({0x2212: "-", 0x2013: "-", 0x200B: None})
    return re.sub(r'^="(.*)"$', r"\1", text.strip()).removeprefix("'").strip()


def is_missing(text: str) -> bool:
    return plain(text).lower() in _MISSING


def parse_number(text: str, decimal_comma: bool = False) -> float:
    """`decimal_comma` settles what is otherwise ambiguous: whether 1,005 and 1.005 are near one or a thousand."""
    digits = re.sub(r"(?<=\d)[ '’](?=\d{3})", "", plain(text))
    group = "." if decimal_comma else ","
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+([.,]\d*)?", digits):
        digits = digits.replace(group, "")
    if not _NUMBER.fullmatch(digits := digits.replace(",", ".")):
        raise ValueError(f"{text!r} is not a number")
    return float(digits)


def parse_degrees(text: str, hemispheres: str) -> float:
    """`-25.5`, `25.5S` or `25°30'S`, where `hemispheres` is "NS" or "EW"."""
    if _NUMBER.fullmatch(digits := plain(text).replace(",", ".")):
        return float(digits)
    match = _match_degrees(text)
    if not match or not _NUMBER.fullmatch(match[2]):
        raise ValueError(f"{text!r} is not a number of degrees")
    if max(float(match[3] or 0), float(match[4] or 0)) >= 60 or (match[3] and "." in match[2]):
        raise ValueError(f"{text!r} has minutes or seconds that do not go with its degrees")
    letter, negative = match[1] + match[5], match[2].startswith("-")
    if letter and (letter not in tuple(hemispheres) or negative):
        raise ValueError(f"{text!r} needs either a sign or one of {' and '.join(hemispheres)}")
    size = abs(float(match[2])) + float(match[3] or 0) / 60 + float(match[4] or 0) / 3600
    return -size if negative or letter == hemispheres[1] else size


def states_hemisphere(text: str) -> bool:
    """True of `25.5S` and `南緯25度`, but not of `25度` or `2.55E+01`."""
    match = _match_degrees(text)
    return bool(match and (match[1] or match[5]))


def _match_degrees(text: str) -> re.Match[str] | None:
    digits = plain(text.translate(_TYPOGRAPHIC_MARKS)).replace(",", ".")
    for letter, words in _HEMISPHERE_WORDS.items():
        digits = re.sub(words, letter, digits)
    return _DEGREES.fullmatch(digits.upper())


def date_order(texts: Iterable[str]) -> DateOrder | None:
    """How a column's dates like 01/08/2023 or 23/08/01 are to be read; None if they do not tell."""
    dates = [match for text in texts if (match := _SLASHED_DATE.match(plain(text)))]
    if any(date[2] == "." for date in dates):
        return "day"
    readings = [_readings(date) for date in dates]
    orders: tuple[DateOrder, ...] = ("day", "month", "year")
    spans = {
        order: max(days) - min(days)
        for order in orders
        if (days := [own[order] for own in readings if order in own]) and len(days) == len(dates)
    }
    # A track does not last for years, as it would with its days taken for them.
    if "year" in spans and min(spans.values()) < _YEAR:
        spans = {order: span for order, span in spans.items() if span < _YEAR}
    return next(iter(spans)) if len(spans) == 1 else None


def _readings(date: re.Match[str]) -> dict[DateOrder, datetime]:
    first, second, last = date[1], date[3], date[4]
    fields: dict[DateOrder, tuple[str, ...]] = {"day": (last, second, first), "month": (last, first, second)}
    if len(first) == len(last) == 2:
        fields["year"] = (first, second, last)
    readings = {}
    for order, own in fields.items():
        with suppress(ValueError):
            form = "%y %m %d" if len(own[0]) == 2 else "%Y %m %d"
            readings[order] = datetime.strptime(" ".join(own), form).replace(tzinfo=UTC)
    return readings


def parse_time(text: str, order: DateOrder | None = None, zone: Zone = UTC) -> datetime:
    """In UTC. `zone` is that of a time that states none."""
    spelled = plain(text)
    if (
        (words := _ZONE_IN_WORDS.search(spelled))
        and words[1].strip() not in ZONE_HOURS
        and (named := zones_named(words[1]))
    ):
        spelled, zone = spelled[: words.start()].strip(), one_zone(named)
    try:
        time = _parse_time(spelled, order)
        if not time.tzinfo:
            if isinstance(zone, str):
                raise _Ambiguous(f"is in the zone {zone!r}, which is not one known zone")
            time = time.replace(tzinfo=zone)
        time = time.astimezone(UTC)
    except _Ambiguous as error:
        raise ValueError(f"{text!r} {error}; write it like 2023-08-01T20:00Z") from error
    except (ValueError, OverflowError, Warning) as error:
        raise ValueError(f"{text!r} is not a date and time; write it like 2023-08-01T20:00Z") from error
    if not 1800 <= time.year <= 2200:
        raise ValueError(f"{text!r} is in the year {time.year}")
    return time


class _Ambiguous(ValueError):
    pass


def _parse_time(text: str, order: DateOrder | None) -> datetime:
    if compact := re.fullmatch(r"((?:18|19|20|21)\d{6})(\d\d|\d{4}|\d{6})(Z?)", text):
        return datetime.fromisoformat(f"{compact[1]}T{compact[2]}{compact[3]}")
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _EXCEL_EPOCH.replace(tzinfo=None) + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?Z?$", text):
        return datetime.fromisoformat(text)
    if date := _SLASHED_DATE.match(text):
        readings = _readings(date)
        days = {readings[order]} if order in readings else set(readings.values())
        if len(days) > 1:
            raise _Ambiguous(f"may start with {' or with '.join(f'the {own}' for own in readings)}")
        if not days:
            raise ValueError(text)
        text = f"{days.pop():%Y-%m-%d}{text[date.end() :]}"
    return _parse_spelled_out(text)


def _parse_spelled_out(text: str) -> datetime:
    from dateutil import parser

    text = re.sub(r"(\d+) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일]", r"\1-\2-\3 ", text)
    text = re.sub(
        r"(\d+)[时時点點시] ?(?:(\d+)[分분]?)?(?:(\d+)[秒초])?", lambda m: f"{m[1]}:{m[2] or 0}:{m[3] or 0}", text
    )
    text = re.sub(
        r"(上午|下午|午前|午後|오전|오후) ?([\d:]+)",
        lambda m: f"{m[2]} {'AM' if m[1] in ('上午', '午前', '오전') else 'PM'}",
        text,
    )
    text = re.sub(
        r"(?:UTC|GMT) ?(?=[+-]\d)", "", re.sub(r"[()]", " ", text)
    )  # dateutil reads UTC+8 as POSIX does, eight hours behind
    zones = {zone: round(3600 * hours) for zone, hours in ZONE_HOURS.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # an unknown zone is otherwise dropped
        # Two defaults give two answers if anything down to the hour is left out.
        first, second = (
            parser.parse(text, tzinfos=zones, default=datetime(n + 2000, 2 * n - 1, n, n))  # noqa: DTZ001
            for n in (1, 2)
        )
    if first.date() != second.date():
        raise ValueError(text)
    if first != second:
        raise _Ambiguous("has no time of day")
    return first
