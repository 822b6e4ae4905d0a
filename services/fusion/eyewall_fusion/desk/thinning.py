"""Choosing what to show of a long storm, so that the page's work is bounded."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

_Item = TypeVar("_Item")

MAX_ANALYSES = 400  # about one for every other pixel of a chart
MAX_FIXES = 600
_NEWEST_SHARE = 0.25


def thin(items: Sequence[_Item], limit: int) -> list[_Item]:
    """Of items in time order: every one of the newest, and the others at even steps from the first."""
    if len(items) <= limit:
        return list(items)
    newest = max(int(limit * _NEWEST_SHARE), 1)
    steps = np.linspace(0, len(items) - newest, limit - newest, endpoint=False).astype(int)
    return [*(items[step] for step in steps), *items[-newest:]]


def thin_fixes(index: Iterable[Any], outliers: Collection[str]) -> list[str]:
    """Ids from `Reader.fix_index`. The densest streams give way, and what was set aside has a quota of its own."""
    streams: dict[str, list[str]] = defaultdict(list)
    set_aside: list[str] = []
    for row in index:
        (set_aside if row.excluded or row.id in outliers else streams[row.stream]).append(row.id)
    chosen: list[str] = []
    for done, ids in enumerate(sorted(streams.values(), key=len)):
        chosen += thin(ids, max((MAX_FIXES - len(chosen)) // (len(streams) - done), 1))
    return chosen[:MAX_FIXES] + thin(set_aside, MAX_FIXES)
