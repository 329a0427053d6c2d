"""Reading a SQLite store of an older schema, when it cannot be migrated because it is read-only."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection

from enrollment.errors import StoreError
from enrollment.sql import migrations, schema
from enrollment.sql.database import Database
from enrollment.sql.location import Location


def open_database(location: Location) -> Database:
    """The database itself, or else a migrated copy that is as read-only as it is."""
    database = Database(location)
    if database.path is None or not database.may_hold_vault() or _is_writable(database.path):
        return database
    with closing(database), database.reading() as connection:
        revision = migrations.stored_revision(connection)
    return Database(location) if revision in (None, schema.REVISION) else _Copy(database.path)


class _Copy(Database):
    """It is refused once the original changes, so that it never shows a user who was erased."""

    def __init__(self, original: Path) -> None:
        self._original, self._copied = original, _version_of(original)
        try:
            self._folder = tempfile.TemporaryDirectory()
            copy = shutil.copyfile(original, Path(self._folder.name, "store.db"))
        except OSError as error:
            raise StoreError(
                f"Cannot copy the read-only store {original} in order to migrate it: "
                f"{error.strerror}. Make room in the temporary folder, or make the store writable."
            ) from None
        # With no entry in the audit log, whose anchors must stay those of the original.
        with closing(Database(copy)) as draft, draft.writing() as connection:
            migrations.upgrade(connection)
        super().__init__(copy)
        self.path = original

    def close(self) -> None:
        super().close()
        self._folder.cleanup()

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        if _version_of(self._original) != self._copied:
            raise StoreError(f"The store {self._original} has changed. Open it again.")
        with super()._connect() as connection:
            connection.exec_driver_sql("PRAGMA query_only = ON")
            yield connection


def _is_writable(file: Path) -> bool:
    # SQLite's journal is made beside the file.
    return os.access(file, os.W_OK) and os.access(file.resolve().parent, os.W_OK)


def _version_of(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
