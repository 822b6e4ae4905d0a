"""Keeping the stored analyses equal to what the stored fixes give."""

from collections.abc import Iterable, Iterator
from datetime import timedelta

import sqlalchemy as sa

from eyewall.v1.analysis_pb2 import Analysis
from eyewall.v1.fix_pb2 import Fix
from eyewall_fusion.consensus.analysis import analyse, windows
from eyewall_fusion.consensus.selection import WINDOW
from eyewall_fusion.store.schema import analyses, fixes, storms

_WINDOW_US = WINDOW // timedelta(microseconds=1)
_BATCH = 50  # analyses computed from one read of the fixes

_STORM = sa.select(storms.c.stale_from_us, storms.c.stale_until_us).where(storms.c.id == sa.bindparam("storm"))
_MARK = sa.update(storms).where(storms.c.id == sa.bindparam("storm"))
_TIMELINE = (
    sa.select(fixes.c.time_us, fixes.c.id, fixes.c.stream)
    .where(fixes.c.storm_id == sa.bindparam("storm"), ~fixes.c.excluded)
    .where(fixes.c.time_us.between(sa.bindparam("start"), sa.bindparam("end")))
)
_MESSAGES = sa.select(fixes.c.id, fixes.c.message).where(fixes.c.id.in_(sa.bindparam("ids", expanding=True)))
_STORED = (
    sa.select(analyses.c.time_us, analyses.c.message)
    .where(analyses.c.storm_id == sa.bindparam("storm"))
    .where(analyses.c.time_us.between(sa.bindparam("start"), sa.bindparam("end")))
)
_DROP = sa.delete(analyses).where(
    analyses.c.storm_id == sa.bindparam("storm"), analyses.c.time_us == sa.bindparam("at")
)


def mark_stale(connection: sa.Connection, fix: Fix) -> None:
    """Notes that the analyses that this fix can reach are out of date."""
    time_us = fix.time.ToMicroseconds()
    stale = connection.execute(_STORM, {"storm": fix.storm_id}).first()
    times_us = [time_us, *(known for known in stale or () if known is not None)]
    span = {"stale_from_us": min(times_us), "stale_until_us": max(times_us)}
    if stale is None:
        connection.execute(sa.insert(storms), {"id": fix.storm_id, **span})
    else:
        connection.execute(_MARK, {"storm": fix.storm_id, **span})


def revise(connection: sa.Connection, storm_id: str, cause: str = "") -> list[Analysis]:
    """Recomputes a storm's stale analyses, and returns those that changed."""
    stale = connection.execute(_STORM, {"storm": storm_id}).first()
    if stale is None or stale.stale_from_us is None:
        return []
    start_us, end_us = stale.stale_from_us, stale.stale_until_us + _WINDOW_US
    stored = connection.execute(_STORED, {"storm": storm_id, "start": start_us, "end": end_us})
    old = {row.time_us: row.message for row in stored}
    new = {analysis.time.ToMicroseconds(): analysis for analysis in _compute(connection, storm_id, start_us, end_us)}
    changed = {time_us: a for time_us, a in new.items() if a.SerializeToString() != old.get(time_us)}
    if dropped := [{"storm": storm_id, "at": time_us} for time_us in old if time_us in changed or time_us not in new]:
        connection.execute(_DROP, dropped)
    if changed:
        common = {"storm_id": storm_id, "revised_by": cause}
        rows = [{**common, "time_us": time_us, "message": a.SerializeToString()} for time_us, a in changed.items()]
        connection.execute(sa.insert(analyses), rows)
    connection.execute(_MARK, {"storm": storm_id, "stale_from_us": None, "stale_until_us": None})
    return list(changed.values())


def revised_by(connection: sa.Connection, fix_id: str) -> list[Analysis]:
    query = sa.select(analyses.c.message).where(analyses.c.revised_by == fix_id).order_by(analyses.c.time_us)
    return [Analysis.FromString(message) for message in connection.scalars(query)]


def _compute(connection: sa.Connection, storm_id: str, start_us: int, end_us: int) -> Iterator[Analysis]:
    span = {"storm": storm_id, "start": start_us - _WINDOW_US, "end": end_us}
    # Sorted here, since databases differ in how they order text.
    timeline = sorted(map(tuple, connection.execute(_TIMELINE, span)))
    if not timeline:
        return
    times_us, ids, streams = zip(*timeline, strict=True)
    ends_us = sorted({time_us for time_us in times_us if time_us >= start_us})
    for first in range(0, len(ends_us), _BATCH):
        batch = list(windows(times_us, streams, ends_us[first : first + _BATCH]))
        loaded = _load(connection, {ids[i] for window in batch for i in window})
        yield from (analyse([loaded[ids[i]] for i in window]) for window in batch)


def _load(connection: sa.Connection, ids: Iterable[str]) -> dict[str, Fix]:
    return {row.id: Fix.FromString(row.message) for row in connection.execute(_MESSAGES, {"ids": list(ids)})}
