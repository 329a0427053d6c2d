"""The store-wide record of a fleet's calibration."""

import base64
from contextlib import closing

import pytest

from enrollment import Keyring, TamperedError, Vault
from enrollment.audit import AuditChain
from tests.enrollment.sites import Site, sqlite_only


@pytest.fixture
def shares(vault):
    shares = {vault.read(user).pseudonym: f"{user}'s share".encode() for user in ("alice", "bob")}
    assert vault.fleet.replace(b"secret\nthresholds", shares, users=2) == 1
    return shares


def test_another_process_sees_each_change_with_its_next_read(site, vault, shares):
    assert not any(b"thresholds" in each or b"'s share" in each for each in site.files().values())
    with site.open() as other:
        record = other.read("alice").fleet()
        assert (record.version, record.data, record.shares) == (1, b"secret\nthresholds", shares)
        assert other.fleet.read() is record
        assert base64.b64decode(other.export("bob")["fleet_share"]) == b"bob's share"
        vault.erase("bob")
        with other.transaction("nobody", stand_in=True) as held:
            assert list(held.fleet().shares.values()) == [b"alice's share"]
        assert len(site.sql("SELECT * FROM vault_fleet_shares")) == 1
        # Bob was erased while this one was being fitted.
        assert vault.fleet.replace(b"newer", shares) == 2
        assert list(other.read("alice").fleet().shares.values()) == [b"alice's share"]
        assert (vault.fleet.reset(), vault.fleet.reset()) == (True, False)
        assert other.read("alice").fleet() is None
    events = [each.event.removeprefix("vault.fleet_") for each in vault.audit.entries("fleet")]
    assert events == ["calibrated", "share_erased", "calibrated", "reset"]


def test_it_outlasts_rotation_and_a_restore(site, vault, shares, tmp_path):
    (old,), before = vault.keys.status(), site.sql("SELECT ciphertext FROM vault_fleet_shares")
    vault.keys.rotate()
    vault.keys.retire(old.key_id)
    assert not set(before) & set(site.sql("SELECT ciphertext FROM vault_fleet_shares"))
    vault.backup(tmp_path / "backup.db")
    with closing(Site(tmp_path / "restored")) as place:
        Vault.restore(tmp_path / "backup.db", place.store, Keyring(site.key_file))
        with Vault(place.store, Keyring(site.key_file)) as restored:
            assert restored.fleet.read().shares == shares


@sqlite_only
@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM vault_fleet",
        "DELETE FROM vault_fleet_shares WHERE rowid = 1",
        "UPDATE vault_fleet SET ciphertext = x'00'",
        "UPDATE vault_fleet SET wrapped_key = x'00'",
        "UPDATE vault_fleet_shares SET ciphertext = (SELECT ciphertext FROM vault_fleet)",
        "roll back",
    ],
)
def test_damage_is_refused_and_named_until_a_reset(site, vault, shares, statement, tmp_path):
    older = {table: site.rows(table) for table in ("vault_fleet", "vault_fleet_shares")}
    vault.fleet.replace(b"newer", shares)
    if statement == "roll back":
        for table, rows in older.items():
            site.put_back(table, rows)
    else:
        site.sql(statement)
    with pytest.raises(TamperedError, match="fleet reset"):
        vault.read("alice").fleet()
    assert vault.check().damaged_fleet_calibration
    with pytest.raises(TamperedError):
        vault.backup(tmp_path / "backup.db")
    assert vault.fleet.reset()
    assert vault.check().is_sound


def test_an_interrupted_replacement_leaves_the_old_record(site, vault, shares, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(AuditChain, "append", interrupt)
        with pytest.raises(KeyboardInterrupt):
            vault.fleet.replace(b"newer", {})
    with site.open() as other:
        assert other.fleet.read().shares == shares


@sqlite_only
def test_a_damaged_user_is_left_out_of_a_bulk_read(site, vault):
    site.sql("UPDATE vault_templates SET ciphertext = x'00' WHERE rowid = 1")
    assert [user for user, _ in vault.snapshots(None)] == ["bob"]
