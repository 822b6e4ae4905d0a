"""What only the desk asks of the store: a storm's index first, and then just the messages that it will show."""

from collections.abc import Sequence

import sqlalchemy as sa

from eyewall.v1.analysis_pb2 import Analysis
from eyewall.v1.fix_pb2 import Source
from eyewall_fusion.store import Store, StoredFix
from eyewall_fusion.store.schema import analyses, fixes

_FIXES = sa.select(fixes.c.message, fixes.c.excluded, fixes.c.sequence)


def newest_fixes(store: Store, storm_id: str, limit: int, source: Source.ValueType | None = None) -> list[StoredFix]:
    """Newest first, without the excluded."""
    query = _FIXES.where(fixes.c.storm_id == storm_id, ~fixes.c.excluded)
    if source:
        query = query.where(fixes.c.source == source)
    return store._stored_fixes(query.order_by(fixes.c.time_us.desc(), fixes.c.id.desc()).limit(limit))


def fix_index(store: Store, storm_id: str, start_us: int) -> Sequence[sa.Row]:
    """Each fix's `id`, `stream` and `excluded`, in time order."""
    query = sa.select(fixes.c.id, fixes.c.stream, fixes.c.excluded).order_by(fixes.c.time_us, fixes.c.id)
    return store._rows(query.where(fixes.c.storm_id == storm_id, fixes.c.time_us >= start_us))


def fixes_by_id(store: Store, ids: Sequence[str]) -> list[StoredFix]:
    """In time order."""
    return store._stored_fixes(_FIXES.where(fixes.c.id.in_(ids)).order_by(fixes.c.time_us, fixes.c.id))


def analysis_times_us(store: Store, storm_id: str, start_us: int) -> list[int]:
    """In order."""
    store.latest(storm_id)  # computes the analyses that a batch has put off
    query = sa.select(analyses.c.time_us).where(analyses.c.storm_id == storm_id, analyses.c.time_us >= start_us)
    return [row.time_us for row in store._rows(query.order_by(analyses.c.time_us))]


def analyses_at(store: Store, storm_id: str, times_us: Sequence[int]) -> list[Analysis]:
    """In time order."""
    query = sa.select(analyses.c.message).where(analyses.c.storm_id == storm_id, analyses.c.time_us.in_(times_us))
    return [Analysis.FromString(row.message) for row in store._rows(query.order_by(analyses.c.time_us))]
