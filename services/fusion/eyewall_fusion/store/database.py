"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy import exc

from eyewall.errors import PassingFault, Rejected
from eyewall.v1.outcome_pb2 import Reason
from eyewall_fusion.store import schema

MIGRATIONS = Path(__file__).parent / "migrations"
_WAIT_S = 30  # for another writer, after which the write is a passing fault
_MIGRATION_LOCK = 0x45594557
# A server that vanishes without closing its connections is noticed within half a minute.
# Keepalives cover a connection that is idle, and `tcp_user_timeout`, in ms, one with data on its way.
_POSTGRES_DEFAULTS = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 3,
    "keepalives_count": 3,
    "tcp_user_timeout": 15_000,
}
_LOCK_TIMEOUTS = (
    f"SET LOCAL lock_timeout = '{_WAIT_S}s'; SET LOCAL idle_in_transaction_session_timeout = '{4 * _WAIT_S}s'"
)
_NEXT = sa.update(schema.counter).values(value=schema.counter.c.value + 1).returning(schema.counter.c.value)


class Database:
    def __init__(self, url: str, create: bool) -> None:
        address = _parse(url)
        self.name = address.set(query={}).render_as_string(hide_password=True)
        self._sqlite = address.get_backend_name() == "sqlite"
        self._in_memory = self._sqlite and address.database in (None, "", ":memory:")
        if self._sqlite and not self._in_memory:
            _check_file(Path(str(address.database)), create)
        self._engine = self._sqlite_engine(address) if self._sqlite else _postgres_engine(address)
        self._write_lock = threading.RLock()
        self._read_lock: AbstractContextManager[Any] = self._write_lock if self._in_memory else nullcontext()

    def close(self) -> None:
        with self._read_lock:
            self._engine.dispose()

    def rows(self, query: sa.Executable, parameters: Mapping[str, Any]) -> list[sa.Row]:
        """A connection that has died in the pool is replaced. That is cheaper than testing each before its use."""
        with self._reading() as connection:
            try:
                return list(connection.execute(query, parameters))
            except exc.DBAPIError as error:
                if not error.connection_invalidated:
                    raise
                connection.rollback()
                return list(connection.execute(query, parameters))

    @contextmanager
    def _reading(self) -> Iterator[sa.Connection]:
        """Each statement sees what is committed when it starts."""
        with self._faults(), self._read_lock, self._engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A transaction that no other writer overlaps, in this process or any other."""
        with self._transaction() as connection:
            if not self._sqlite:
                # A replica that freezes while it holds the turn is cut off, and the others go on.
                connection.exec_driver_sql(_LOCK_TIMEOUTS)
            next_sequence(connection)
            yield connection

    def migrate(self) -> None:
        """Brings the schema up to date. Alembic is slow to import, so it is loaded only if there is work for it."""
        if self._in_memory:
            with self._transaction() as connection:
                schema.metadata.create_all(connection, checkfirst=False)
                connection.execute(sa.insert(schema.counter).values(value=0))
        elif self._revision() != schema.REVISION:
            self._upgrade()

    def _revision(self) -> str | None:
        with self._reading() as connection:
            if not sa.inspect(connection).has_table("alembic_version"):
                return None
            return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()

    def _upgrade(self) -> None:
        from alembic import command, config, util

        with self._transaction() as connection:
            if not self._sqlite:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            settings = config.Config(attributes={"connection": connection})
            settings.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
            try:
                command.upgrade(settings, "head")
            except util.CommandError as error:
                detail = f"{self.name}: its schema is from a newer Eyewall or another program ({error})"
                raise Rejected(Reason.REASON_INVALID_VALUE, detail) from error

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        with self._faults(), self._write_lock, self._engine.connect() as connection:
            if not self._sqlite:
                connection.execution_options(isolation_level="READ COMMITTED")
            with connection.begin():
                if self._sqlite:
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection

    @contextmanager
    def _faults(self) -> Iterator[None]:
        """Whatever is not the data's fault, such as an outage, a full disk or a fail-over, is worth another try."""
        try:
            yield
        except (exc.DataError, exc.IntegrityError):
            raise
        except (exc.DBAPIError, exc.TimeoutError, sqlite3.Error) as error:
            cause = " ".join(str(getattr(error, "orig", error)).split())
            raise PassingFault(f"the database {self.name} failed: {cause}") from error

    def _sqlite_engine(self, address: sa.URL) -> sa.Engine:
        engine = sa.create_engine(
            address,
            connect_args={"timeout": _WAIT_S, "check_same_thread": False, "isolation_level": None},
            poolclass=sa.StaticPool if self._in_memory else sa.QueuePool,
        )
        sa.event.listen(engine, "connect", lambda connection, _: _use_wal(connection))
        return engine


def next_sequence(connection: sa.Connection) -> int:
    return int(connection.execute(_NEXT).scalar_one())


def upsert(connection: sa.Connection, table: sa.Table, **row: Any) -> None:
    """Sets the given columns of one row. Writers take turns, so nothing can come between the two statements."""
    key = [column == row[column.name] for column in table.primary_key]
    if not connection.execute(sa.update(table).where(*key), row).rowcount:
        connection.execute(sa.insert(table), row)


def _parse(url: str) -> sa.URL:
    try:
        address = sa.make_url(url)
    except (exc.ArgumentError, ValueError):
        address = None
    if address and address.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        return address.set(drivername="postgresql+psycopg")
    if address and address.drivername in ("sqlite", "sqlite+pysqlite") and not address.host:
        return address
    detail = "the database URL is neither sqlite:///FILE nor postgresql://USER:PASSWORD@HOST/NAME"
    raise Rejected(Reason.REASON_INVALID_VALUE, detail)


def _check_file(path: Path, create: bool) -> None:
    """Names the faults that no retry would mend. Only SQLite may open the file: closing it would drop its locks."""
    # In this order, the answer holds even if another replica makes the file meanwhile.
    if path.exists():
        if not path.is_file():
            raise Rejected(Reason.REASON_UNREADABLE, f"{path}: not a file")
    elif not (create and path.parent.is_dir()):
        raise Rejected(Reason.REASON_UNREADABLE, f"{path}: no such {'folder' if create else 'database file'}")
    try:
        with closing(sqlite3.connect(path, timeout=_WAIT_S)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        if not _is_busy(error):
            raise Rejected(Reason.REASON_UNREADABLE, f"{path}: cannot be opened as a database: {error}") from error


def _use_wal(connection: sqlite3.Connection) -> None:
    """SQLite does not wait for another writer when it changes a new file's journal, whatever its timeout."""
    deadline = time.monotonic() + _WAIT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if not _is_busy(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _is_busy(error: sqlite3.Error) -> bool:
    return error.sqlite_errorname.startswith("SQLITE_BUSY")


def _postgres_engine(address: sa.URL) -> sa.Engine:
    defaults = {name: value for name, value in _POSTGRES_DEFAULTS.items() if name not in address.query}
    try:
        return sa.create_engine(address, connect_args=defaults, isolation_level="AUTOCOMMIT")
    except ImportError as error:
        detail = "PostgreSQL needs Eyewall installed with its 'fusion' extra"
        raise Rejected(Reason.REASON_READER_NOT_INSTALLED, detail) from error
