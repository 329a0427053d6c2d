import subprocess
import sys
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from enrollment import Keyring, NewerFormatError, NoStoreError, StoreError, UsageError, Vault
from enrollment.sql import schema
from enrollment.sql.database import Database
from tests.enrollment.sites import sqlite_only


def test_first_use_makes_files_that_only_their_owner_can_read(site, vault):
    assert {path.stat().st_mode & 0o777 for path in site.folder.iterdir()} == {0o600}
    assert site.folder.stat().st_mode & 0o777 == 0o700


def test_opening_writes_nothing_and_imports_neither_alembic_nor_biowatch(site, vault):
    program = (
        "import sys, enrollment as e; print('sqlalchemy' in sys.modules);"
        "print(e.Vault(sys.argv[1], e.Keyring(sys.argv[2])).users());"
        "print({'alembic', 'biowatch'} & set(sys.modules), 'psycopg' in sys.modules)"
    )
    before = site.files()
    printed = subprocess.check_output([sys.executable, "-c", program, site.store, site.key_file])
    needs_driver = isinstance(site.store, str)
    assert printed.decode().splitlines() == ["False", "['alice', 'bob']", f"set() {needs_driver}"]
    assert site.files() == before


def test_the_migrations_give_the_declared_schema(site, vault):
    with closing(Database(site.store)) as database, database.reading() as connection:
        options = {"version_table": schema.VERSION_TABLE}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, schema.metadata) == []


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ("UPDATE vault_version SET version_num = '9999'", NewerFormatError),
        ("DELETE FROM vault_version", StoreError),
        ("DROP TABLE vault_version", StoreError),
        ("DROP TABLE vault_root", StoreError),
    ],
)
def test_a_newer_or_broken_schema_is_refused_untouched(site, vault, change, error):
    site.sql(change)
    before = site.files()
    with pytest.raises(error):
        site.open()
    assert site.files() == before


@sqlite_only
def test_another_file_is_not_taken_for_a_store(site):
    site.folder.mkdir()
    site.store.write_text("time,ax,ay,az\n" * 50)
    before = site.files()
    with pytest.raises(StoreError, match="not a vault"):
        site.open()
    assert site.files() == before


def test_nothing_is_made_unless_asked(site):
    with pytest.raises(NoStoreError):
        site.open(create=False)
    assert not site.folder.exists()


@pytest.mark.parametrize("store", ["", ":memory:", "sqlite://", "mysql://me:hunter2@/x", "://"])
@sqlite_only
def test_an_unusable_location_is_refused_without_quoting_it(site, store):
    with pytest.raises(UsageError) as refusal:
        Vault(store, Keyring(site.key_file))
    assert "hunter2" not in str(refusal.value)


@sqlite_only
def test_a_path_may_hold_the_characters_of_a_url(site):
    path = site.folder / "a b?#%41é.db"
    Vault(path, Keyring(site.key_file)).close()
    assert path.stat().st_size > 0
