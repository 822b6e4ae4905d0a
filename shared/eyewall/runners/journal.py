"""What Kafka's compacted topics would hold, in a table of a database: for `eyewall serve`."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager

import sqlalchemy as sql

_STATE = sql.Table(
    "serve_state",
    sql.MetaData(),
    sql.Column("topic", sql.String(64), primary_key=True),
    sql.Column("key_digest", sql.String(64), primary_key=True),  # a path may be too long to index
    sql.Column("key", sql.LargeBinary, nullable=False),
    sql.Column("value", sql.LargeBinary, nullable=False),
)


class Journal:
    """It lives in fusion's database, so that the record of files done and their results last equally long."""

    def __init__(self, transaction: Callable[[], AbstractContextManager[sql.Connection]]) -> None:
        """`transaction` raises a `PassingFault` while the database is away."""
        self._transaction = transaction
        with transaction() as connection:
            _STATE.create(connection, checkfirst=True)

    def read(self, topic: str) -> list[tuple[bytes, bytes]]:
        with self._transaction() as connection:
            rows = connection.execute(sql.select(_STATE.c.key, _STATE.c.value).where(_STATE.c.topic == topic))
            return [(key, value) for key, value in rows]

    def save(self, topic: str, key: bytes, value: bytes | None) -> None:
        """None deletes the key."""
        digest = hashlib.sha256(key).hexdigest()
        with self._transaction() as connection:
            connection.execute(_STATE.delete().where(_STATE.c.topic == topic, _STATE.c.key_digest == digest))
            if value is not None:
                connection.execute(_STATE.insert().values(topic=topic, key_digest=digest, key=key, value=value))
