"""Connections and transactions, the same on SQLite and PostgreSQL."""

from __future__ import annotations

import contextlib
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import sqlalchemy as sa

from connectors.errors import InputError
from monitor.config.address import Address
from monitor.store.errors import StoreUnavailableError

_PAGE_BYTES = 8192
_LOG_BYTES = 64 * 2**20
_SQLITE_PASSING = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_READONLY,
}
_POSTGRES_READ_ONLY = "25006"
_POSTGRES_NO_PRIVILEGE = "42501"
_POSTGRES_REFUSALS = ("password", "does not exist", "pg_hba.conf", "invalid ")
_POSTGRES_NOW = sa.text("SELECT (extract(epoch FROM clock_timestamp()) * 1e6)::bigint * 1000")


class Database:
    """A pool of connections, safe to share between threads.

    `read` and `write` raise `StoreUnavailableError` when the store is out of reach, is full, or
    stays locked for `timeout` seconds.
    """

    def __init__(self, address: Address, timeout: float) -> None:
        self.address = address
        self.timeout = timeout
        self.sqlite = address.path is not None
        self.engine = (_sqlite_engine if self.sqlite else _postgres_engine)(address, timeout)
        self.before_first_use: Callable[[], None] | None = None

    @contextlib.contextmanager
    def connect(self) -> Iterator[sa.Connection]:
        """A connection on which SQLite has begun no transaction."""
        if (deferred := self.before_first_use) is not None:
            self.before_first_use = None
            try:
                deferred()
            except BaseException:
                self.before_first_use = deferred
                raise
        try:
            with self.engine.connect() as connection:
                yield connection
        except sa.exc.TimeoutError:
            raise StoreUnavailableError(f"the store {self.address.name} is busy") from None
        except sa.exc.DBAPIError as error:
            explained = self._explain(error)
            if explained is None:
                raise
            raise explained from None

    @contextlib.contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """A transaction that sees the store as it was at one moment, and blocks no writer."""
        with self.connect() as connection:
            snapshot = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            connection.exec_driver_sql("BEGIN" if self.sqlite else snapshot)
            yield connection

    @contextlib.contextmanager
    def write(self, *, durable: bool = True) -> Iterator[sa.Connection]:
        """A transaction that commits with the block. Unless `durable`, a power cut may undo it."""
        with self.connect() as connection:
            if self.sqlite:
                connection.exec_driver_sql(f"PRAGMA synchronous={'FULL' if durable else 'NORMAL'}")
                # A transaction that reads first can't wait for the write lock later.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif not durable:
                connection.exec_driver_sql("SET LOCAL synchronous_commit = off")
            yield connection
            connection.commit()

    def _explain(self, error: sa.exc.DBAPIError) -> Exception | None:
        name, cause = self.address.name, str(error.orig).strip().partition("\n")[0]
        if self.sqlite:
            code = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_NOTADB:
                return InputError(f"{name} is not a plantwatch store; give another path")
            if code == sqlite3.SQLITE_CORRUPT:
                return InputError(f"the store {name} is damaged; restore it, or give another path")
            passing = code in _SQLITE_PASSING
        else:
            state = getattr(error.orig, "sqlstate", None)
            refused = error.statement is None and any(word in cause for word in _POSTGRES_REFUSALS)
            if refused or state == _POSTGRES_NO_PRIVILEGE:
                return InputError(
                    f"the store {name} refused: {cause}; check the URL and the grants"
                )
            passing = (
                isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError)
                or error.connection_invalidated
                or state == _POSTGRES_READ_ONLY
            )
        if passing:
            return StoreUnavailableError(f"the store {name} is not available: {cause}")
        return None


def now(connection: sa.Connection) -> int:
    """The time by the database's clock, on which services on different hosts agree."""
    if connection.dialect.name == "sqlite":
        return time.time_ns()
    return connection.execute(_POSTGRES_NOW).scalar_one()


def upsert(connection: sa.Connection, table: sa.Table) -> Any:
    """An INSERT that has `on_conflict_do_nothing` and `on_conflict_do_update`."""
    if connection.dialect.name == "sqlite":
        from sqlalchemy.dialects import sqlite

        return sqlite.insert(table)
    from sqlalchemy.dialects import postgresql

    return postgresql.insert(table)


def among(column: sa.ColumnElement[int], ids: Iterable[int]) -> sa.ColumnElement[bool]:
    """IN for any number of ids of any size. Bound parameters are limited in both."""
    listed = ", ".join(str(int(number)) for number in ids if abs(number) < 2**63)
    return column.op("IN", is_comparison=True)(sa.text(f"({listed})")) if listed else column.in_([])


def _sqlite_engine(address: Address, timeout: float) -> sa.Engine:
    engine = sa.create_engine(
        address.url,
        connect_args={"timeout": timeout, "isolation_level": None},
        max_overflow=-1,
        hide_parameters=True,
    )

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA foreign_keys=ON")
        connection.execute(f"PRAGMA page_size={_PAGE_BYTES}")
        connection.execute(f"PRAGMA journal_size_limit={_LOG_BYTES}")
        # Some builds overwrite every freed page, which doubles the cost of deleting samples.
        connection.execute("PRAGMA secure_delete=OFF")
        # SQLite's own knows only ASCII.
        connection.create_function("lower", 1, lambda text: text and text.lower())

    return engine


def _postgres_engine(address: Address, timeout: float) -> sa.Engine:
    # Without these, a server that vanishes holds a statement for as long as TCP keeps trying.
    patience = {
        "connect_timeout": 10,
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "keepalives_count": 3,
        "tcp_user_timeout": 30_000,
        "application_name": "plantwatch",
    }
    try:
        engine = sa.create_engine(
            address.url,
            connect_args={key: patience[key] for key in patience.keys() - address.url.query.keys()},
            pool_pre_ping=True,
            hide_parameters=True,
        )
    except ImportError:
        raise InputError(
            f"{address.name} needs the PostgreSQL driver; run: pip install 'plantwatch[postgres]'"
        ) from None

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: Any, _: object) -> None:
        connection.execute(f"SET lock_timeout = {max(1, round(timeout * 1000))}")
        # A frozen service must not keep its units' rows locked against its successor.
        connection.execute("SET idle_in_transaction_session_timeout = '2min'")
        connection.commit()

    return engine
