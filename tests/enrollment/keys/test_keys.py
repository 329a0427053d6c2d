import json
import os
import shutil
import sys
import traceback
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESSIV

from enrollment import (
    Keyring,
    KeyringError,
    NewerFormatError,
    TamperedError,
    UsageError,
    Vault,
    WrongKeyError,
)
from tests.enrollment.sites import sqlite_only


class KeyService:
    """A KMS in memory."""

    def __init__(self):
        self.keys = {"first": os.urandom(32)}

    def active_key_id(self):
        return list(self.keys)[-1]

    def wrap(self, key_id, key, context):
        return AESSIV(self.keys[key_id]).encrypt(key, [context])

    def unwrap(self, key_id, wrapped, context):
        return AESSIV(self.keys[key_id]).decrypt(wrapped, [context])


def enrol(vault, user):
    with vault.transaction(user, create=True) as transaction:
        transaction.put_state("lockout", b"0")


def interrupt():
    raise KeyboardInterrupt


def test_a_missing_key_beside_a_store_is_an_error_and_never_a_new_key(site, vault):
    site.key_file.unlink()
    before = site.files()
    with pytest.raises(KeyringError, match="is missing"):
        site.open()
    assert site.files() == before


@pytest.mark.parametrize("same_id", [False, True])
def test_a_wrong_key_is_named_at_open(site, vault, same_id):
    if same_id:
        document = json.loads(site.key_file.read_text())
        document["keys"][document["active"]]["secret"] = "00" * 32
        site.key_file.write_text(json.dumps(document))
    else:
        site.key_file.unlink()
        Keyring(site.key_file).create()
    before = site.files()
    with pytest.raises(WrongKeyError):
        site.open()
    with pytest.raises(WrongKeyError):
        vault.read("alice")
    assert site.files() == before


@pytest.mark.parametrize("content", [b"", b"\xff", b"[]", b'{"format": "biowatch-keyring"}'])
def test_a_damaged_key_file_is_refused_and_kept(site, content):
    site.folder.mkdir()
    site.key_file.write_bytes(content)
    with pytest.raises(KeyringError, match="damaged"):
        site.open()
    assert site.files() == {"keyring.json": content}


def test_a_newer_key_file_is_refused(site, vault):
    site.key_file.write_text(site.key_file.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(NewerFormatError):
        site.open()


def test_a_key_file_that_others_can_read_draws_a_warning(site, vault, caplog):
    site.key_file.chmod(0o644)
    site.open().close()
    assert "mode 600" in caplog.text


def test_only_the_passphrase_opens_a_protected_key_file(site):
    with Vault(site.store, Keyring(site.key_file, "caf\u00e9")) as vault:
        enrol(vault, "alice")
        vault.keys.rotate()
    with Vault(site.store, Keyring(site.key_file, "cafe\u0301")) as vault:
        assert vault.users() == ["alice"]
    for passphrase in (None, "cafe"):
        with pytest.raises(WrongKeyError, match="passphrase"):
            Vault(site.store, Keyring(site.key_file, passphrase))


def test_a_passphrase_is_never_silently_unused(site, vault):
    with pytest.raises(WrongKeyError, match="has none"):
        Vault(site.store, Keyring(site.key_file, "secret"))


def test_an_open_vault_follows_a_rotation_by_another(site, vault):
    old_rows = site.sql("SELECT ciphertext FROM vault_templates")
    with site.open() as other:
        [old] = other.keys.status()
        rotation = other.keys.rotate()
        other.keys.retire(old.key_id)
    enrol(vault, "carol")
    assert (rotation.users_moved, rotation.resumed) == (2, False)
    assert [(key.key_id, key.users) for key in vault.keys.status()] == [(rotation.key_id, 3)]
    assert set(vault.read("bob").templates().values()) == {b"bob walking", b"bob typing"}
    assert not any(ciphertext in b"".join(site.files().values()) for (ciphertext,) in old_rows)


def test_an_interrupted_rotation_resumes_and_its_keys_cannot_be_retired(vault):
    with pytest.raises(KeyboardInterrupt):
        vault.keys.rotate(interrupt)
    old, new = vault.keys.status()
    assert (old.users, new.users, vault.users()) == (1, 1, ["alice", "bob"])
    for key in (old, new):
        with pytest.raises(UsageError, match="in use"):
            vault.keys.retire(key.key_id, force=True)
    rotation = vault.keys.rotate()
    assert (rotation.key_id, rotation.users_moved, rotation.resumed) == (new.key_id, 1, True)


def test_a_damaged_user_does_not_keep_others_on_the_old_key(site, vault):
    site.sql("DELETE FROM vault_states WHERE rowid = 1")
    with pytest.raises(TamperedError, match="1 users moved"):
        vault.keys.rotate()
    assert [key.users for key in vault.keys.status()] == [1, 1]


def test_a_stale_copy_of_the_keyring_cannot_write_under_a_retired_key(site, vault, tmp_path):
    with Vault(site.store, Keyring(shutil.copy(site.key_file, tmp_path))) as stale:
        vault.keys.rotate()
        vault.keys.retire(vault.keys.status()[0].key_id)
        with pytest.raises(WrongKeyError):
            enrol(stale, "carol")
    assert vault.users() == ["alice", "bob"]


def test_a_staged_key_is_unused_until_a_rotation_which_a_copy_then_follows(site, vault, tmp_path):
    before = site.sql("SELECT * FROM vault_root")
    staged = vault.keys.add()
    assert vault.keys.add() == staged
    enrol(vault, "carol")
    assert site.sql("SELECT * FROM vault_root") == before
    assert [(key.users, key.staged) for key in vault.keys.status()] == [(3, False), (0, True)]
    with Vault(site.store, Keyring(shutil.copy(site.key_file, tmp_path))) as copy:
        assert vault.keys.rotate().key_id == staged
        enrol(copy, "dave")
        old, new = copy.keys.status()
        assert (old.users, new.users, new.current, new.staged) == (0, 4, True, False)
        assert copy.keys.rotate().key_id not in (old.key_id, staged)


@sqlite_only
def test_the_commands_take_a_key_service_by_name(site, run, tmp_path, monkeypatch):
    service = KeyService()
    monkeypatch.setitem(sys.modules, "kms", SimpleNamespace(make=lambda: service, odd=dict))
    monkeypatch.setenv("BIOWATCH_STORE", str(site.store))
    assert run("keys", "init", "--keyring", "python:kms:make", "--json")["key_id"] == "first"
    monkeypatch.setenv("BIOWATCH_KEYRING", "python:kms:make")
    run("api-keys", "create", "--scope", "verify")
    assert "makes its own keys" in run("keys", "add", status=2)
    service.keys["second"] = os.urandom(32)
    assert run("keys", "rotate", "--json")["key_id"] == "second"
    assert run("users", "list", "--json")["users"] == []
    for name in ("python:absent_kms:make", "python:kms:absent", "python:kms:odd", "python:kms"):
        assert name in run("keys", "list", "--keyring", name, status=2)
    assert [path.name for path in tmp_path.rglob("*.*")] == ["store.db"]


def test_a_key_that_another_store_uses_is_not_retired(site, vault, tmp_path):
    [old] = vault.keys.status()
    with Vault(tmp_path / "second.db", Keyring(site.key_file)) as second:
        vault.keys.rotate()
        with pytest.raises(UsageError, match="Another store"):
            vault.keys.retire(old.key_id)
        second.keys.rotate()
        vault.keys.retire(old.key_id)
        assert second.keys.status()[0].current


def test_a_key_service_can_hold_and_rotate_the_keys(site):
    service = KeyService()
    with Vault(site.store, service) as vault:
        enrol(vault, "alice")
        with pytest.raises(UsageError, match="Make a new key active"):
            vault.keys.rotate()
        service.keys["second"] = os.urandom(32)
        vault.keys.rotate()
        vault.keys.retire("first")
    del service.keys["first"]
    with Vault(site.store, service) as vault:
        assert vault.users() == ["alice"]


def test_a_key_services_failure_is_not_quoted(site):
    service = KeyService()
    Vault(site.store, service).close()
    service.keys.clear()
    with pytest.raises(KeyringError, match="KeyError") as failure:
        Vault(site.store, service)
    assert "'first'" not in "".join(traceback.format_exception(failure.value))
