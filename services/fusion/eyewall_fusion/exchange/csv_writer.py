"""Records as CSV that a spreadsheet can open safely."""

import csv
import io
import unicodedata
from collections.abc import Iterable, Sequence

from eyewall_fusion.exchange.rows import Row

_FORMULA_STARTS = ("=", "+", "-", "@")


def to_csv(columns: Sequence[str], rows: Iterable[Row]) -> str:
    """Absent values are empty cells."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_cell(row[column]) for column in columns] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    # Where the list separator is a semicolon or a tab, what follows one starts a cell too.
    text = "".join(character if character.isprintable() else " " for character in value)
    return ";".join(map(_defused, text.split(";")))


def _defused(text: str) -> str:
    """A leading apostrophe makes a spreadsheet show a formula instead of running it."""
    return f"'{text}" if unicodedata.normalize("NFKC", text).lstrip(' "').startswith(_FORMULA_STARTS) else text
