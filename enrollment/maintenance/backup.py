"""Backups: a SQLite file that is itself a store, whichever database it was copied from."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, insert, select

from enrollment.audit import AuditLog, Event
from enrollment.errors import StoreError, TamperedError, UsageError
from enrollment.files import make_private_folder, sync_folder
from enrollment.keys.keyring import Keyring
from enrollment.keys.wrapping import KeyWrapper
from enrollment.maintenance.integrity import check_users
from enrollment.sql import migrations, schema
from enrollment.sql.database import Database
from enrollment.store import Store

_BATCH = 100


def write_backup(store: Store, destination: Path, clock: Callable[[], float]) -> int:
    """Copy one consistent state, check the copy, and only then give it its name."""
    if os.path.lexists(destination):
        raise UsageError(f"{destination} exists. Choose a new name for the backup.")
    with _file_errors("write", destination):
        make_private_folder(destination.parent)
        with tempfile.TemporaryDirectory(dir=destination.parent, prefix=".backup-") as folder:
            draft = Path(folder, "store.db")
            with closing(Database(draft)) as copy:
                copy.create_file()
                with copy.writing() as target:
                    migrations.upgrade(target)
                    with store.database.reading() as source:
                        _copy_rows(source, target)
                users = _checked_users(Store.open(copy, store.root.wrapper, clock, create=False))
            draft.rename(destination)
        sync_folder(destination.parent)
    with store.database.writing() as connection:
        store.chain.append(connection, [Event("vault.backed_up", {"users": users})])
    return users


def restore_backup(
    backup: Path, database: Database, wrapper: KeyWrapper, clock: Callable[[], float]
) -> int:
    """Check a backup and copy it, in one transaction, into a database that holds no vault."""
    if not backup.is_file():
        raise UsageError(f"There is no backup at {backup}. Check the path.")
    with _file_errors("read", backup), tempfile.TemporaryDirectory() as folder:
        # Opening an older schema migrates it, and the backup must stay as it is.
        scratch = shutil.copyfile(backup, Path(folder, "store.db"))
        with closing(Database(scratch)) as copy:
            store = Store.open(copy, wrapper, clock, create=False)
            users = _checked_users(store)
            database.create_file()
            with database.writing() as target, copy.reading() as source:
                if migrations.stored_revision(target) is not None:
                    raise UsageError(
                        "A store exists there, and a restore never overwrites one. "
                        "Move it aside, or restore to another place."
                    )
                migrations.upgrade(target)
                _copy_rows(source, target)
                store.chain.append(target, [Event("vault.restored", {"users": users})])
                if isinstance(wrapper, Keyring):
                    wrapper.claim(store.root.current_key_id(target), store.root.store_id)
    return users


def _copy_rows(source: Connection, target: Connection) -> None:
    for table in schema.metadata.sorted_tables:
        rows = source.execute(select(table).execution_options(yield_per=_BATCH)).mappings()
        for batch in rows.partitions():
            target.execute(insert(table), [dict(row) for row in batch])


def _checked_users(store: Store) -> int:
    AuditLog(store.database, store.chain).verify()
    health = check_users(store)
    if not health.is_sound:
        raise TamperedError(
            "The data to copy fails its integrity check, so nothing was copied. "
            "Run `biowatch store check` on it, and erase the damaged users."
        )
    return health.sound_users


@contextmanager
def _file_errors(action: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"Cannot {action} the backup {path}: {error.strerror}. "
            "Check the path, its permissions and the free space."
        ) from None
