import sys

import pytest

from biowatch.auth.store.location import open_vault, resolve_keyring, resolve_store
from enrollment import Keyring


@pytest.fixture
def at_site(site, vault, monkeypatch):
    monkeypatch.setenv("BIOWATCH_HOME", str(site.folder))
    monkeypatch.setenv("BIOWATCH_STORE", str(site.store))


def test_an_argument_beats_its_variable_which_beats_the_home(home, monkeypatch):
    assert (resolve_store(), resolve_keyring().path) == (home / "store.db", home / "keyring.json")
    monkeypatch.setenv("BIOWATCH_STORE", "sqlite:///variable.db")
    monkeypatch.setenv("BIOWATCH_KEYRING", str(home / "variable"))
    assert (resolve_store(), resolve_keyring().path) == ("sqlite:///variable.db", home / "variable")
    assert (resolve_store("own.db"), resolve_keyring(home / "own").path) == ("own.db", home / "own")
    wrapper = Keyring("own")
    assert resolve_keyring(wrapper) is wrapper


@pytest.mark.skipif(sys.platform != "linux", reason="the XDG variables are Linux's")
def test_without_a_home_the_key_is_kept_apart_from_the_store(tmp_path, monkeypatch):
    monkeypatch.delenv("BIOWATCH_HOME")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    open_vault().close()
    assert (tmp_path / "data/biowatch/store.db").exists()
    assert (tmp_path / "config/biowatch/keyring.json").exists()


def test_keys_are_made_once_rotated_and_retired(run):
    first = run("keys", "init", "--json")
    assert first["created"]
    assert run("keys", "init", "--json") == {**first, "created": False}
    assert "in use" in run("keys", "retire", first["key_id"], status=2)
    second = run("keys", "rotate", "--json")["key_id"]
    assert "no key of that id" in run("keys", "retire", "typo", status=2)
    assert run("keys", "retire", first["key_id"], "--json") == {"retired": first["key_id"]}
    assert [key["key_id"] for key in run("keys", "list", "--json")["keys"]] == [second]


def test_the_passphrase_comes_from_the_environment(run, monkeypatch):
    monkeypatch.setenv("BIOWATCH_PASSPHRASE", "")
    assert "empty" in run("keys", "init", status=2)
    monkeypatch.setenv("BIOWATCH_PASSPHRASE", "correct horse")
    run("keys", "init")
    monkeypatch.delenv("BIOWATCH_PASSPHRASE")
    assert "BIOWATCH_PASSPHRASE" in run("keys", "list", status=5)


def test_looking_at_an_absent_store_makes_none(run, home):
    assert "no store" in run("audit", "show", status=2)
    assert not home.exists()


@pytest.mark.usefixtures("at_site")
def test_a_backup_is_restored_and_its_log_verified(run, tmp_path):
    anchor = run("audit", "verify", "--json")["anchor"]
    elsewhere = ("--store", f"sqlite:///{tmp_path}/new.db", "--json")
    assert run("store", "backup", tmp_path / "backup.db", "--json")["users"] == 2
    assert run("store", "restore", tmp_path / "backup.db", *elsewhere) == {"users": 2}
    assert run("audit", "verify", "--anchor", anchor, *elsewhere)["entries"] == 4
    assert len(run("audit", "show", "--user", "bob", *elsewhere)["entries"]) == 1
    assert run("store", "compact", *elsewhere) == {"compacted": True}
    assert "vault.backed_up users=2" in run("audit", "show", "--last", "1")


@pytest.mark.usefixtures("at_site")
def test_damage_exits_with_five_until_it_is_discarded(run, site):
    site.sql("DELETE FROM vault_states WHERE rowid = 1")
    assert "integrity" in run("audit", "show", "--user", "alice", status=5)
    [damage] = run("store", "check", "--json", status=5)["damaged"]
    run("store", "discard", damage["pseudonym"])
    assert run("store", "check") == "1 user(s) are sound.\n"
