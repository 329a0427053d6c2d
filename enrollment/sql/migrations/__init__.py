"""Schema versions. Alembic is imported only when there is something to migrate."""

import threading
from pathlib import Path

from sqlalchemy import Connection, column, inspect, select, table

from enrollment.errors import NewerFormatError, StoreError
from enrollment.sql import schema

# Alembic keeps the running migration in module-level state.
_alembic_lock = threading.Lock()


def stored_revision(connection: Connection) -> str | None:
    """Return the store's schema revision, or None if the database holds no vault."""
    tables = set(inspect(connection).get_table_names())
    # A server's database may be shared with other programs. A file with tables is somebody else's.
    if not tables or (
        connection.dialect.name != "sqlite"
        and tables.isdisjoint({schema.VERSION_TABLE, *schema.metadata.tables})
    ):
        return None
    revision = None
    if schema.VERSION_TABLE in tables:
        revision = connection.scalar(select(table(schema.VERSION_TABLE, column("version_num"))))
    if not (isinstance(revision, str) and revision.isdecimal() and int(revision) > 0):
        raise StoreError(
            "The database is not a vault, or has lost its schema version. "
            "Check the store's location, or restore a backup."
        )
    if int(revision) > int(schema.REVISION):
        raise NewerFormatError.about("The store")
    return revision


def upgrade(connection: Connection) -> None:
    """Apply the missing migrations inside the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    with _alembic_lock:
        command.upgrade(config, schema.REVISION)
