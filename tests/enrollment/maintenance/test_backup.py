import pytest

from enrollment import Keyring, TamperedError, UsageError, Vault, WrongKeyError
from tests.enrollment.sites import DATABASES, site_on, sqlite_only


@pytest.fixture
def backup(vault, tmp_path):
    vault.backup(tmp_path / "backup.db")
    return tmp_path / "backup.db"


def test_a_restored_store_holds_what_was_backed_up(site, vault, backup, tmp_path):
    expected, content = dict(vault.all_templates()), backup.read_bytes()
    vault.erase("alice")
    assert Vault.restore(backup, tmp_path / "new.db", Keyring(site.key_file)) == 2
    with Vault(tmp_path / "new.db", Keyring(site.key_file)) as restored:
        assert dict(restored.all_templates()) == expected
        assert list(restored.audit.entries())[-1].event == "vault.restored"
    assert (backup.read_bytes(), backup.stat().st_mode & 0o777) == (content, 0o600)


@pytest.mark.parametrize("database", DATABASES)
def test_a_backup_moves_everything_to_either_database(site, vault, tmp_path, database):
    _, token = vault.api_keys.create("", ["verify"], "alice")
    with vault.transaction("alice") as alice:
        alice.items.put("monitor", b"trusted", 600, pinned=True)
    with vault.transaction("nobody", stand_in=True) as nobody:
        nobody.put_state("lockout", b"3")
    assert vault.backup(tmp_path / "backup.db") == 2
    store = site_on(database, tmp_path / "new").store
    assert Vault.restore(tmp_path / "backup.db", store, Keyring(site.key_file)) == 2
    with Vault(store, Keyring(site.key_file)) as restored:
        assert restored.api_keys.authenticate(token).scopes == ("verify",)
        with restored.transaction("alice") as alice:
            assert alice.items.get("monitor") == b"trusted"
        with restored.transaction("nobody", stand_in=True) as nobody:
            assert nobody.state("lockout") == b"3"


def test_neither_backup_nor_restore_overwrites(site, vault, backup):
    before = site.files()
    with pytest.raises(UsageError, match="exists"):
        vault.backup(site.key_file)
    with pytest.raises(UsageError, match="never overwrites"):
        Vault.restore(backup, site.store, Keyring(site.key_file))
    assert site.files() == before


def test_retiring_its_key_makes_a_backup_unreadable(site, vault, backup, tmp_path):
    vault.keys.rotate()
    vault.keys.retire(vault.keys.status()[0].key_id)
    with pytest.raises(WrongKeyError):
        Vault.restore(backup, tmp_path / "new.db", Keyring(site.key_file))
    assert not (tmp_path / "new.db").exists()


@sqlite_only
def test_damaged_data_is_neither_backed_up_nor_restored(site, vault, tmp_path):
    site.sql("DELETE FROM vault_states")
    with pytest.raises(TamperedError):
        vault.backup(tmp_path / "backup.db")
    with pytest.raises(TamperedError):
        Vault.restore(site.store, tmp_path / "new.db", Keyring(site.key_file))
    assert list(tmp_path.iterdir()) == [site.folder]
