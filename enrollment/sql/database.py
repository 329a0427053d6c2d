"""Connections, transactions and locks: all that differs between SQLite and PostgreSQL."""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import (
    Column,
    Connection,
    Engine,
    QueuePool,
    RowMapping,
    Select,
    create_engine,
)
from sqlalchemy.exc import DBAPIError, IntegrityError, SQLAlchemyError

from enrollment.errors import StoreError, TamperedError, UsageError, VaultError
from enrollment.files import make_private_folder, sync_folder
from enrollment.sql.location import Location, file_of

_Item = TypeVar("_Item")

_BUSY_TIMEOUT_S = 60
_TURN_S = 0.2
_LONGER_THAN_A_POLL_S = 0.11
# A writer must see what the previous holder of its lock committed. A row lock would miss a user
# who has no row yet. The timeouts keep a frozen process from holding up the others for ever.
_BEGIN_WITH_LOCK = (
    f"BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '{_BUSY_TIMEOUT_S}s'; "
    f"SET LOCAL idle_in_transaction_session_timeout = '{_BUSY_TIMEOUT_S}s'; "
    "SELECT pg_advisory_xact_lock('{:d}'::bigint)"
)
_DAMAGED = "The store is damaged or is not a vault. Check its location, or restore a backup."
_NOT_WRITABLE = "The store cannot be opened or written. Check its path and permissions."
_SQLITE_PROBLEMS = {
    sqlite3.SQLITE_BUSY: "Another process keeps the store locked. Try again, or stop that process.",
    sqlite3.SQLITE_FULL: "The store's disk is full. Free some space and try again.",
    sqlite3.SQLITE_IOERR: "The store's disk is full or failing. Check it and try again.",
    sqlite3.SQLITE_READONLY: _NOT_WRITABLE,
    sqlite3.SQLITE_CANTOPEN: _NOT_WRITABLE,
}

# Closing any descriptor of a file drops all of a process's POSIX locks on it, so no thread may
# connect while another is still creating the file.
_file_creation_lock = threading.Lock()


class Database:
    """A pool of connections to a SQLite file or a PostgreSQL database."""

    def __init__(self, location: Location) -> None:
        self.path = path = file_of(location)
        self._engine = _server_engine(os.fspath(location)) if path is None else _sqlite_engine(path)
        self._process = os.getpid()
        self._writing_threads: set[int] = set()
        self._closed = False

    def may_hold_vault(self) -> bool:
        """False if there is no file yet. Connecting never creates it."""
        return self.path is None or os.path.lexists(self.path)

    def create_file(self) -> None:
        """Make SQLite's file, if absent, with mode 0600. Its journal inherits the mode."""
        if self.path is None:
            return
        try:
            make_private_folder(self.path.parent)
            with _file_creation_lock, suppress(FileExistsError):
                self.path.touch(mode=0o600, exist_ok=False)
            sync_folder(self.path.parent)
        except OSError as error:
            raise StoreError(
                f"Cannot create the store {self.path}: {error.strerror}. "
                "Check the path and its permissions."
            ) from None

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """See one consistent state. On SQLite a commit waits for readers, so be brief."""
        begin = "BEGIN" if self.path else "BEGIN ISOLATION LEVEL REPEATABLE READ"
        with self._connect() as connection:
            reconnecting(connection, lambda: connection.exec_driver_sql(begin))
            yield connection
            connection.commit()  # At a rollback, psycopg drops its prepared statements.

    def first_row(self, query: Select[Any], **parameters: object) -> RowMapping | None:
        """Run one query, which needs no transaction around it."""
        with self._connect() as connection:
            result = reconnecting(connection, lambda: connection.execute(query, parameters))
            return result.mappings().first()

    @contextmanager
    def writing(self, lock: bytes = b"") -> Iterator[Connection]:
        """Commit at the end, or roll back on any exception. Writers of one `lock` take turns."""
        with self.writing_later() as connection:
            reconnecting(connection, lambda: self.begin_writing(connection, lock))
            yield connection

    @contextmanager
    def writing_later(self) -> Iterator[Connection]:
        """As `writing`, but each statement stands alone and locks nothing until `begin_writing`."""
        with self._sole_write_of_thread(), self._connect() as connection:
            yield connection
            connection.commit()

    def begin_writing(self, connection: Connection, lock: bytes) -> None:
        number = int.from_bytes(lock[:8], "big", signed=True)
        connection.exec_driver_sql(
            "BEGIN IMMEDIATE" if self.path else _BEGIN_WITH_LOCK.format(number)
        )

    def in_batches(self, query: Select[Any], key: Column[Any], size: int) -> Iterator[RowMapping]:
        """Yield rows in the order of a unique `key`, holding no lock while the caller works."""
        query = remaining = query.order_by(key).limit(size)
        while True:
            with self.reading() as connection:
                rows = connection.execute(remaining).mappings().all()
            yield from rows
            if len(rows) < size:
                return
            remaining = query.where(key > rows[-1][key.name])

    def taking_turns(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """Pace a long run of writes. SQLite has no queue: waiters poll, and could be starved."""
        turn_ends = time.monotonic() + _TURN_S
        for item in items:
            if self.path is not None and time.monotonic() > turn_ends:
                time.sleep(_LONGER_THAN_A_POLL_S)
                turn_ends = time.monotonic() + _TURN_S
            yield item

    def compact(self) -> None:
        """Rewrite SQLite's file. `secure_delete` misses the copies that moving a row leaves."""
        if self.path is None:
            return
        with self._sole_write_of_thread(), self._connect() as connection:
            connection.exec_driver_sql("VACUUM")
            # The vault keeps no write-ahead log, but an administrator may have turned one on.
            if connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar():
                raise StoreError(_SQLITE_PROBLEMS[sqlite3.SQLITE_BUSY])

    def close(self) -> None:
        self._closed = True
        self._engine.dispose(close=self._process == os.getpid())

    @contextmanager
    def _sole_write_of_thread(self) -> Iterator[None]:
        thread = threading.get_ident()
        if thread in self._writing_threads:
            raise UsageError(
                "This thread is inside a transaction, and would wait for itself. "
                "Use that transaction, or end it first."
            )
        self._writing_threads.add(thread)
        try:
            yield
        finally:
            self._writing_threads.discard(thread)

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        if self._closed:
            raise UsageError("The vault is closed. Open it again.")
        if self._process != os.getpid():
            # A forked child must not share its parent's connections.
            self._engine.dispose(close=False)
            self._process = os.getpid()
        try:
            with self._engine.connect() as connection:
                yield connection
        except SQLAlchemyError as error:
            raise self._explain(error) from None

    def _explain(self, error: SQLAlchemyError) -> VaultError:
        """Choose a fixed text, because a driver's may quote a row or a password."""
        if isinstance(error, IntegrityError):
            return TamperedError("The store's rows contradict each other. Restore a backup.")
        cause = getattr(error, "orig", None) or error
        if self.path is None:
            from enrollment.sql.postgresql import explained

            return StoreError(explained(cause))
        primary_code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
        return StoreError(f"{_SQLITE_PROBLEMS.get(primary_code, _DAMAGED)} ({self.path})")


def reconnecting(connection: Connection, statement: Callable[[], _Item]) -> _Item:
    """Run a pooled connection's first statement, on a new one if the server has since restarted."""
    try:
        return statement()
    except DBAPIError as error:
        if not error.connection_invalidated:
            raise
    connection.rollback()
    return statement()


def _sqlite_engine(path: Path) -> Engine:
    def connect() -> sqlite3.Connection:
        with _file_creation_lock:
            connection = sqlite3.connect(
                f"{path.as_uri()}?mode=rw",
                uri=True,
                timeout=_BUSY_TIMEOUT_S,
                isolation_level=None,
                check_same_thread=False,
            )
        # The rollback journal stays: unlike a write-ahead log it is gone after each commit, with
        # the old ciphertext in it. EXTRA syncs its removal, which is the moment of commit.
        for setting in ("synchronous = EXTRA", "secure_delete = ON", "trusted_schema = OFF"):
            connection.execute(f"PRAGMA {setting}")
        return connection

    return create_engine(
        "sqlite://", creator=connect, poolclass=QueuePool, max_overflow=-1, hide_parameters=True
    )


def _server_engine(location: str) -> Engine:
    try:
        from enrollment.sql.postgresql import server_engine
    except ImportError:
        raise StoreError(
            "PostgreSQL's driver is missing. "
            "In biowatch's source folder, run: pip install '.[server]', or for the light "
            "install: pip install './light[server]'"
        ) from None
    return server_engine(location)
