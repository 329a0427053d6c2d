import pytest

from enrollment import TamperedError, UsageError
from tests.enrollment.sites import sqlite_only


def test_entries_carry_the_clock_the_pseudonym_and_the_details(site, vault):
    with site.open(clock=lambda: 86_400.5) as timed, timed.transaction("bob") as bob:
        bob.record("verified", outcome="reject", windows=3)
    created, verified = vault.audit.entries(bob.pseudonym)
    assert (created.event, verified.event) == ("vault.user_created", "verified")
    assert verified.time == "1970-01-02T00:00:00.500+00:00"
    assert verified.details == {"outcome": "reject", "windows": 3}


def test_the_log_survives_rotation_retirement_and_erasure(vault, monkeypatch):
    monkeypatch.setattr("enrollment.audit._BATCH", 2)
    anchor = vault.audit.verify().anchor
    vault.keys.rotate()
    vault.keys.retire(vault.keys.status()[0].key_id)
    vault.erase("alice")
    assert vault.audit.verify(anchor).entries == 7
    assert [entry.event.removeprefix("vault.") for entry in vault.audit.entries()][3:] == [
        "rotation_started",
        "rotation_finished",
        "key_retired",
        "user_erased",
    ]


@pytest.mark.parametrize(
    "change",
    [
        *(
            f"UPDATE vault_audit SET {column} = '9' WHERE sequence = 2"
            for column in ("sequence", "time", "event", "pseudonym", "revision", "details", "link")
        ),
        *(f"DELETE FROM vault_audit WHERE sequence = {number}" for number in (1, 2, 3)),
        "DELETE FROM vault_audit",
        "DELETE FROM vault_audit_head",
        "INSERT INTO vault_audit SELECT 4, time, event, '', 0, details, link FROM vault_audit "
        "WHERE sequence = 3",
    ],
)
def test_a_changed_log_is_detected(site, vault, change):
    site.sql(change)
    with pytest.raises(TamperedError):
        vault.audit.verify()


def test_a_changed_entry_is_never_shown(site, vault):
    site.sql("UPDATE vault_audit SET event = 'unlocked' WHERE sequence = 2")
    with pytest.raises(TamperedError, match="entry 2"):
        list(vault.audit.entries())


def test_a_head_moved_back_to_hide_truncation_stops_all_logging(site, vault):
    site.sql("DELETE FROM vault_audit WHERE sequence = 3")
    [(link,)] = site.sql("SELECT link FROM vault_audit WHERE sequence = 2")
    site.sql("UPDATE vault_audit_head SET sequence = 2, link = ?", link)
    for act in (vault.audit.verify, lambda: vault.audit.record("identified")):
        with pytest.raises(TamperedError, match="head"):
            act()


@sqlite_only
def test_an_anchor_shows_that_the_whole_store_was_rolled_back(site, vault):
    old = site.store.read_bytes()
    vault.audit.record("identified", found=False)
    anchor = vault.audit.verify().anchor
    site.store.write_bytes(old)
    with site.open() as rolled_back:
        rolled_back.audit.record("identified", found=True)
        assert rolled_back.audit.verify().entries == 4
        with pytest.raises(TamperedError, match="rolled back"):
            rolled_back.audit.verify(anchor)
        with pytest.raises(UsageError):
            rolled_back.audit.verify("4")
