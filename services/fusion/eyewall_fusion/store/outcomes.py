"""Storing fixes, profiles, skips and rejections, each once and none beside what supersedes it."""

import time
from typing import Any

import sqlalchemy as sa

from eyewall.messages import stable_id
from eyewall.v1.fix_pb2 import Fix
from eyewall.v1.outcome_pb2 import Rejection, Skip
from eyewall.v1.profile_pb2 import Profile
from eyewall_fusion.consensus.sources import stream
from eyewall_fusion.store import schema
from eyewall_fusion.store.database import next_sequence
from eyewall_fusion.store.precedence import Outcome, supersedes
from eyewall_fusion.validation import is_name

KINDS: dict[str, type[Outcome]] = {kind.__name__: kind for kind in (Fix, Profile, Skip, Rejection)}
_TABLES = {Fix: schema.fixes, Profile: schema.profiles, Skip: schema.setbacks, Rejection: schema.setbacks}
ALL = sa.union_all(
    *(
        sa.select(table.c.id, table.c.observation_id, kind.label("kind"), table.c.message)
        for table, kind in (
            (schema.fixes, sa.literal_column("'Fix'")),
            (schema.profiles, sa.literal_column("'Profile'")),
            (schema.setbacks, schema.setbacks.c.kind),
        )
    )
).subquery()
_OF_OBSERVATION = sa.select(ALL).where(ALL.c.observation_id == sa.bindparam("observation"))
_BY_ID = {table: sa.select(table).where(table.c.id == sa.bindparam("key")) for table in _TABLES.values()}


def parse(row: sa.Row) -> Outcome:
    return KINDS[row.kind].FromString(row.message)


def put(connection: sa.Connection, outcome: Outcome) -> list[Outcome]:
    """Stores an outcome. If that tells anything new, returns it, and the version that it replaces."""
    table, key = _TABLES[type(outcome)], _key(outcome.id) or stable_id(outcome.SerializeToString().hex())
    observation = _key(outcome.observation_id)
    rows = connection.execute(_OF_OBSERVATION, {"observation": observation}).all() if observation else []
    others = [(row.id, parse(row)) for row in rows]
    if any(supersedes(other, outcome) for _, other in others):
        return []
    for other_key, other in others:
        if supersedes(outcome, other):
            connection.execute(sa.delete(held := _TABLES[type(other)]).where(held.c.id == other_key))

    row = {"id": key, "observation_id": observation, "message": outcome.SerializeToString()}
    stored = connection.execute(_BY_ID[table], {"key": key}).first()
    if stored is None:
        fresh = {"excluded": False} if isinstance(outcome, Fix) else {}
        connection.execute(sa.insert(table), row | fresh | _columns(connection, outcome))
        return [outcome]
    old = KINDS[getattr(stored, "kind", type(outcome).__name__)].FromString(stored.message)
    if _without_names(old) != _without_names(outcome):
        connection.execute(sa.update(table).where(table.c.id == key), row | _columns(connection, outcome))
        return [outcome, old]
    # The same file under two names: keep the same one of them whichever came first.
    if list(outcome.inputs) < list(old.inputs):
        connection.execute(sa.update(table).where(table.c.id == key), row)
    return []


def _key(text: str) -> str:
    """Skips and rejections are never refused, since a refusal would be one more of them."""
    return text if is_name(text) else stable_id(text)


def _without_names(outcome: Outcome) -> tuple[type, bytes]:
    bare: Any = type(outcome).FromString(outcome.SerializeToString())
    bare.ClearField("inputs")
    return type(outcome), bare.SerializeToString()


def _columns(connection: sa.Connection, outcome: Outcome) -> dict[str, Any]:
    if isinstance(outcome, Fix):
        return {
            "storm_id": outcome.storm_id,
            "source": outcome.source,
            "stream": stream(outcome),
            "time_us": outcome.time.ToMicroseconds(),
            "sequence": next_sequence(connection),
        }
    if isinstance(outcome, Profile):
        return {"site": outcome.site.upper(), "time_us": outcome.time.ToMicroseconds()}
    return {"kind": type(outcome).__name__, "stored_us": time.time_ns() // 1000}
