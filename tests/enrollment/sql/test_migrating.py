import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import MetaData, insert, select

import biowatch
from biowatch.auth.replay import ReplayHistory
from biowatch.preprocessing.windows import cut_windows
from enrollment import Keyring, StoreError, WrongKeyError
from enrollment.maintenance.erasure import Receipt
from enrollment.sql import migrations, schema
from enrollment.sql.database import Database
from tests.enrollment.sites import postgresql_only, sqlite_only

RELEASED = Path(__file__).parents[2] / "fixtures/vaults/0.1.0"


@pytest.fixture
def released(site, tmp_path, monkeypatch):
    """The rows that release 0.1.0 wrote, in its schema, on this site's database."""
    site.folder.mkdir()
    Path(shutil.copy(RELEASED / "keyring.json", site.key_file)).chmod(0o600)
    source, target = Database(shutil.copy(RELEASED / "store.db", tmp_path)), Database(site.store)
    target.create_file()
    with monkeypatch.context() as patch, source.reading() as old, target.writing() as new:
        patch.setattr(schema, "REVISION", "0001")
        migrations.upgrade(new)
        (tables := MetaData()).reflect(old, only=lambda name, _: name != schema.VERSION_TABLE)
        for table in tables.sorted_tables:
            new.execute(insert(table), [dict(row) for row in old.execute(select(table)).mappings()])
    yield target
    source.close()
    target.close()


def test_a_released_store_is_migrated_whole_when_opened(site, released):
    query = "SELECT ciphertext FROM vault_templates UNION SELECT ciphertext FROM vault_states"
    ciphertexts = set(site.sql(query))
    with site.open(create=False) as vault:
        assert set(site.sql(query)) == ciphertexts
        assert (vault.check().is_sound, vault.users()) == (True, ["user-1", "user-2"])
        assert list(vault.audit.entries())[-1].details == {"to": schema.REVISION}
        stamps, _ = vault.changes({}, "")
        assert len(set(stamps.values())) == 2
        with vault.transaction("user-1") as user:
            user.items.put("monitor", b"", 60, pinned=True)
        assert list(vault.changes(dict(stamps), "")[1]) == []
        vault.audit.verify()
    with released.reading() as connection:
        options = {"version_table": schema.VERSION_TABLE}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, schema.metadata) == []


@postgresql_only
def test_the_server_keeps_no_statistics_on_users_values_not_even_older_ones(site, released):
    def sampled():
        for table in site.files().keys() & schema.metadata.tables:
            site.sql(f"ANALYZE {table}")
        query = "SELECT tablename, attname FROM pg_stats WHERE schemaname = current_schema"
        # An erasure leaves the audit log as it is.
        return {
            name
            for table, name in site.sql(query)
            if not table.startswith(("vault_audit", "vault_root"))
        }

    assert {"user_hash", "ciphertext"} <= sampled()
    with site.open() as vault:
        vault.api_keys.create("note", ["verify"], "user-1")
        vault.fleet.replace(b"calibration", {vault.read("user-1").pseudonym: b"share"})
        with vault.transaction("user-1") as user:
            user.items.put("monitor", b"", 60)
        vault.erase("user-2", receipt=Receipt("request", 60))
    assert sampled() == {"expires_s", "key_id", "store_id"}


def test_a_released_replay_history_stays_whole_as_it_grows(site, released):
    with site.open() as vault:
        history = ReplayHistory.from_bytes(vault.read("user-1").state("replay"))
        accepted = cut_windows(biowatch.read(RELEASED / "simulated-accepted.csv")).signal
        for count in (1000, 1, 1):
            assert history.seen(accepted).all()
            more = np.random.default_rng(len(history)).normal(size=(count, 200, 3))
            history = history.remember(more, enrolment=False)
            with vault.transaction("user-1") as user:
                user.put_state("replay", history.to_bytes())
            assert ReplayHistory.from_bytes(vault.read("user-1").state("replay")) == history


def test_a_wrong_key_migrates_nothing(site, released):
    site.key_file.unlink()
    Keyring(site.key_file).create()
    before = site.files()
    with pytest.raises(WrongKeyError):
        site.open()
    assert site.files() == before


@sqlite_only
def test_a_read_only_released_store_is_read_until_it_changes(site, released, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    before, [(entries,)] = site.files(), site.sql("SELECT count(*) FROM vault_audit")
    with monkeypatch.context() as patch:
        # A file's mode would not stop root.
        patch.setattr(os, "access", lambda _, mode: mode != os.W_OK)
        patch.setattr(tempfile, "tempdir", str(scratch))
        vault = site.open(create=False)
    with vault:
        assert (vault.check().is_sound, vault.users()) == (True, ["user-1", "user-2"])
        assert vault.audit.verify().entries == entries
        for write in (lambda: vault.erase("user-1"), vault.compact):
            with pytest.raises(StoreError, match="cannot be opened or written"):
                write()
        assert site.files() == before
        with site.open() as writable:
            writable.erase("user-1")
        with pytest.raises(StoreError, match="Open it again"):
            vault.read("user-1")
    assert list(scratch.iterdir()) == []
