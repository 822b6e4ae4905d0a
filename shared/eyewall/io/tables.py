"""A user's CSV, whatever its delimiter, header spelling, title rows and decimal mark."""

import csv
import io
import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

from pydantic import ValidationError

from eyewall.errors import Rejected
from eyewall.io.cf import Quantity, conversion
from eyewall.io.headings import POSITION_COLUMNS, Columns, Heading, Headings, heading_key, hemisphere_of
from eyewall.io.notation import is_missing, parse_degrees, parse_number, states_hemisphere
from eyewall.io.zones import zones_named
from eyewall.v1.outcome_pb2 import Reason

__all__ = ["POSITION_COLUMNS", "Columns", "Row", "at_line", "describe", "has_columns", "read_table"]

log = logging.getLogger(__name__)

Understands = Callable[[str, str], bool]  # whether a column's heading may have a qualifier

_DELIMITERS = ",;\t|"
_MAX_TITLE_LINES = 30
_HEMISPHERES = {"lat": "NS", "lon": "EW"}
_SUMS = ("total", "totals", "sum", "average", "合计", "合計", "总计", "합계")  # the rows that a spreadsheet adds
_SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!")
_QUOTED_CHARACTERS = 60
_WITH_UNITS = re.compile(r"(?P<number>.{0,30}?\d)\s*(?P<units>[^\W\d].{0,20})")


@dataclass(frozen=True)
class Row:
    line: int
    cells: Mapping[str, str]  # by column name; a column that the file lacks is empty
    decimal_comma: bool
    qualifiers: Mapping[str, str]  # what each column's heading adds to its name
    notes: Sequence[str]  # the table's titles, comments and one-cell rows
    south_or_west: Collection[str] = ()  # `lat` and `lon`, if its hemisphere column says so in any row

    def number(self, column: str) -> float | None:
        return self._number(column, self.cells[column])

    def quantity(self, column: str, quantity: Quantity, units: str) -> float | None:
        """In the quantity's usual unit. `units` are those of a heading that gives none; a value may repeat them."""
        found, text = conversion(self.qualifiers.get(column) or units, quantity), self.cells[column]
        if found and (written := _WITH_UNITS.fullmatch(text)) and conversion(written["units"], quantity) == found:
            text = written["number"]
        number = self._number(column, text)
        return None if number is None or found is None else number * found[0]

    def _number(self, column: str, text: str) -> float | None:
        with _naming(column):
            return None if is_missing(text) else parse_number(text, self.decimal_comma)

    def position(self) -> tuple[float, float]:
        return self._degrees("lat"), self._degrees("lon")

    def _degrees(self, column: str) -> float:
        """A value's own letter comes before its hemisphere column's, and that before its heading's."""
        text, hemispheres, beside = self.cells[column], _HEMISPHERES[column], self.cells.get(f"{column}_hemisphere", "")
        with _naming(column):
            letter = hemisphere_of(beside, hemispheres)
            if letter is None:
                raise ValueError(f"{text!r} has the hemisphere {beside!r}, which is not {' or '.join(hemispheres)}")
            degrees, own = parse_degrees(text, hemispheres), states_hemisphere(text)
            if letter and (degrees < 0 or own) and degrees and (degrees < 0) != (letter == hemispheres[1]):
                raise ValueError(f"{text!r} and its hemisphere {beside!r} disagree")
            if letter or own:
                return -abs(degrees) if letter == hemispheres[1] else degrees
            in_heading = hemisphere_of(self.qualifiers.get(column, ""), hemispheres)
            if not in_heading and degrees > 0 and column in self.south_or_west:
                raise ValueError(f"{text!r} has no hemisphere, and another row has {hemispheres[1]}; fill in every row")
            if in_heading != hemispheres[1]:
                return degrees
            if degrees < 0:
                raise ValueError(f"{text!r} under a heading of °{hemispheres[1]} may be either; write it with a letter")
            return -degrees


@contextmanager
def _naming(column: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{column} {error}") from error


@contextmanager
def at_line(name: str, line: int) -> Iterator[None]:
    """Turns a bad value into a rejection that names the file and the line."""
    try:
        yield
    except ValueError as error:
        raise Rejected(Reason.REASON_INVALID_VALUE, f"{name}: line {line}: {describe(error)}") from error


def describe(error: Exception) -> str:
    if not isinstance(error, ValidationError):
        return str(error)
    problem = error.errors()[0]
    return f"{problem['loc'][0]} {problem['input']!r}: {problem['msg'].lower()}"


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    texts: list[str]
    headings: list[Heading | None]

    @property
    def names(self) -> list[str | None]:
        return [heading.column if heading else None for heading in self.headings]


def _best_header(text: str, columns: Columns, required: Sequence[str]) -> _Header:
    """The first of the top lines that names the most required columns."""
    known = Headings(columns)
    candidates = [_Header(0, ",", [], [])]
    for number, line in enumerate(islice(io.StringIO(text), _MAX_TITLE_LINES), 1):
        for delimiter in (delimiter for delimiter in _DELIMITERS if delimiter in line):
            cells = next(csv.reader([line[:20_000].strip("\n\0")], delimiter=delimiter, skipinitialspace=True), [])
            candidates.append(_Header(number, delimiter, cells, list(map(known.find, cells))))
    return max(candidates, key=lambda header: len(set(required) & set(header.names)))


def columns_found(text: str, columns: Columns, required: Sequence[str]) -> set[str]:
    return set(filter(None, _best_header(text, columns, required).names))


def has_columns(text: str, columns: Columns, required: Sequence[str]) -> bool:
    return set(required) <= columns_found(text, columns, required)


def read_table(
    text: str, name: str, columns: Columns, required: Sequence[str], understands: Understands | None = None
) -> list[Row]:
    """The rows under the header, less blank lines, comments, notes and repeats of the header.

    `understands` is for a table that a person typed: what is then not used is named in a warning.
    """
    header = _best_header(text, columns, required)
    header = _with_usable_headings(header, name, required, understands)
    if missing := [column for column in required if column not in header.names]:
        detail = f"{name}: no column {', '.join(missing)}; the header must name {','.join(required)}"
        raise Rejected(Reason.REASON_UNKNOWN_FORMAT, detail)
    if twice := [column for column in columns if header.names.count(column) > 1]:
        raise Rejected(Reason.REASON_INVALID_VALUE, f"{name}: line {header.line}: two columns stand for {twice[0]}")
    notes: list[str] = []
    records = list(_records(text, name, header, columns, notes))
    if understands and (
        unused := [own for own, known in zip(header.texts, header.names, strict=True) if own.strip() and not known]
    ):
        log.warning("%s: these columns are not understood, and not used: %s", name, ", ".join(map(repr, unused)))
    decimal_comma = any("," in cells.get(column, "") for _, cells in records for column in _HEMISPHERES)
    qualifiers = {heading.column: heading.qualifier for heading in header.headings if heading}
    south_or_west = {
        column
        for column, letters in _HEMISPHERES.items()
        for beside in {cells.get(f"{column}_hemisphere", "") for _, cells in records}
        if hemisphere_of(beside, letters) == letters[1]
    }
    return [Row(line, cells, decimal_comma, qualifiers, notes, south_or_west) for line, cells in records]


def _with_usable_headings(
    header: _Header, name: str, required: Sequence[str], understands: Understands | None
) -> _Header:
    """A heading that adds something unknown, such as `lat error`, is another column. A needed one is refused for it."""

    def is_usable(heading: Heading) -> bool:
        if heading.column in _HEMISPHERES:
            return hemisphere_of(heading.qualifier, _HEMISPHERES[heading.column]) is not None
        return understands(heading.column, heading.qualifier) if understands else not heading.qualifier

    usable = [heading if heading and is_usable(heading) else None for heading in header.headings]
    for text, heading in zip(header.texts, header.headings, strict=True):
        if heading and heading.column in required and all(not own or own.column != heading.column for own in usable):
            detail = f"{name}: line {header.line}: in the heading {text!r}, {heading.qualifier!r} is not understood"
            raise Rejected(Reason.REASON_INVALID_VALUE, detail)
    return _Header(header.line, header.delimiter, header.texts, usable)


def _records(
    text: str, name: str, header: _Header, columns: Columns, notes: list[str]
) -> Iterator[tuple[int, dict[str, str]]]:
    def note(line: int, words: str) -> None:
        notes.append(words)
        if not words.startswith(("#", "sep=")) and not zones_named(words):
            log.warning("%s: line %d is passed over as a title or a note: %r", name, line, words[:_QUOTED_CHARACTERS])

    lines = text.split("\n")
    for number, title in enumerate(lines[: header.line - 1], 1):
        if words := title.strip(f' "\0{header.delimiter}'):
            note(number, words)
    reader = csv.reader(
        (line + "\n" for line in lines[header.line - 1 :]), delimiter=header.delimiter, skipinitialspace=True
    )
    names = header.names
    try:
        headings = [heading_key(cell) for cell in next(reader)]
        for record in reader:
            line = header.line - 1 + reader.line_num
            filled = [cell for cell in record if cell.strip()]
            if not filled or _repeats(record, headings):
                continue
            if record[0].strip() in _SPREADSHEET_ERRORS and len(filled) > 1:
                raise csv.Error(f"the row starts with the spreadsheet error {record[0].strip()}")
            if record[0].startswith("#"):
                note(line, header.delimiter.join(record))
                continue
            if any("\n" in cell and cell.count(header.delimiter) >= len(headings) - 1 for cell in record):
                raise csv.Error("a quotation mark at or before this line is not closed")
            if any(cell.strip() for cell in record[len(headings) :]):
                raise csv.Error(f"{len(record)} values under {len(headings)} headings; is there a decimal comma?")
            if len(filled) == 1 or heading_key(filled[0]) in _SUMS:
                note(line, filled[0])
                continue
            cells = {column: cell.strip() for column, cell in zip(names, record, strict=False) if column}
            yield line, dict.fromkeys(columns, "") | cells
    except csv.Error as error:
        line = header.line - 1 + reader.line_num
        raise Rejected(Reason.REASON_INVALID_VALUE, f"{name}: line {line}: {error}") from error


def _repeats(record: list[str], headings: list[str]) -> bool:
    return heading_key(record[0]) == headings[0] and [heading_key(cell) for cell in record] == headings
