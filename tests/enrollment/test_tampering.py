import itertools

import pytest

from enrollment import TamperedError, TemplateKey, VaultError
from tests.enrollment.sites import sqlite_only

USER_TABLES = ("vault_users", "vault_templates", "vault_states")


def flipped(value, position):
    return value[:position] + bytes([value[position] ^ 1]) + value[position + 1 :]


def reject_once(vault):
    with vault.transaction("alice") as alice:
        alice.put_state("lockout", b"1")
        alice.put_template(TemplateKey("walking", "model", 1), b"adapted")
        alice.record("verified", outcome="reject")


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("vault_templates", "ciphertext"),
        ("vault_templates", "user_hash"),
        ("vault_states", "ciphertext"),
        ("vault_users", "user_hash"),
        ("vault_users", "wrapped_key"),
        ("vault_users", "manifest"),
    ],
)
def test_every_flipped_byte_is_detected(site, vault, table, column):
    [(original,)] = site.sql(f"SELECT {column} FROM {table} WHERE rowid = 1")
    for position in range(len(original)):
        site.sql(f"UPDATE {table} SET {column} = ? WHERE rowid = 1", flipped(original, position))
        with pytest.raises(TamperedError):
            vault.read("alice")


def test_every_swap_between_users_or_activities_is_detected(site, vault):
    rows = site.sql("SELECT rowid, ciphertext FROM vault_templates")
    update = "UPDATE vault_templates SET ciphertext = ? WHERE rowid = ?"
    for (one, first), (other, second) in itertools.combinations(rows, 2):
        site.sql(update, second, one)
        site.sql(update, first, other)
        with pytest.raises(TamperedError):
            list(vault.all_templates())
        site.sql(update, first, one)
        site.sql(update, second, other)
    assert vault.check().sound_users == 2


def test_moving_all_of_one_users_rows_under_another_is_detected(site, vault):
    alice, bob = (row[0] for row in site.rows("vault_users"))
    for table in USER_TABLES:
        site.sql(f"DELETE FROM {table} WHERE user_hash = ?", alice)
        site.sql(f"UPDATE {table} SET user_hash = ? WHERE user_hash = ?", alice, bob)
    with pytest.raises(TamperedError):
        vault.read("alice")


@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM vault_states",
        "DELETE FROM vault_templates",
        "DELETE FROM vault_users",
        "UPDATE vault_templates SET activity = 'teeth'",
        "UPDATE vault_templates SET model_id = 'other'",
        "UPDATE vault_templates SET format_version = 2",
        "UPDATE vault_templates SET ciphertext = 'text'",
        "UPDATE vault_templates SET ciphertext = x''",
        "UPDATE vault_states SET name = 'other'",
        "UPDATE vault_users SET key_id = 'other'",
        "UPDATE vault_users SET pseudonym = 'other'",
        "UPDATE vault_users SET wrapped_key = '7'",
        "UPDATE vault_users SET expires_s = 7",
    ],
)
def test_a_changed_row_stops_the_transaction_and_changes_no_byte(site, vault, change):
    site.sql(f"{change} WHERE rowid = 1")
    before = site.files()
    with pytest.raises(TamperedError) as refusal, vault.transaction("alice", create=True) as alice:
        alice.put_state("lockout", b"0")
    assert "alice" not in str(refusal.value)
    assert site.files() == before
    assert vault.read("bob").state("lockout") == b"0"


@pytest.mark.parametrize("tables", [*((table,) for table in USER_TABLES), USER_TABLES])
def test_rolling_rows_back_does_not_reset_a_lockout(site, vault, tables):
    old = {table: site.rows(table) for table in tables}
    reject_once(vault)
    for table, rows in old.items():
        site.put_back(table, rows)
    with pytest.raises(TamperedError):
        vault.read("alice")


def test_an_erased_user_cannot_be_put_back(site, vault):
    old = {table: site.rows(table) for table in USER_TABLES}
    vault.erase("alice")
    for table, rows in old.items():
        site.put_back(table, rows)
    with pytest.raises(TamperedError):
        vault.read("alice")


@sqlite_only
def test_a_value_of_another_type_is_detected(site, vault):
    site.sql("UPDATE vault_users SET wrapped_key = 7")
    with pytest.raises(TamperedError):
        vault.read("alice")


@sqlite_only
def test_text_that_is_not_utf8_is_refused_without_being_quoted(site, vault):
    site.sql("UPDATE vault_states SET name = CAST(x'ff736563726574' AS TEXT)")
    with pytest.raises(VaultError, match="damaged") as refusal:
        vault.read("alice")
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (["DELETE FROM vault_states WHERE rowid = 1"], "alice"),
        (["UPDATE vault_users SET manifest = x'00' WHERE rowid = 1"], None),
        (["DELETE FROM vault_users WHERE rowid = 1"], None),
        (
            [
                "DELETE FROM vault_users WHERE rowid = 1",
                "DELETE FROM vault_states WHERE rowid = 1",
                "DELETE FROM vault_templates WHERE rowid <= 2",
            ],
            None,
        ),
    ],
)
def test_check_names_a_damaged_user_who_can_then_be_discarded(site, vault, changes, named):
    pseudonym = vault.read("alice").pseudonym
    for change in changes:
        site.sql(change)
    [damage] = vault.check().damaged
    assert (damage.pseudonym, damage.user) == (pseudonym, named)
    vault.discard(pseudonym)
    assert vault.check().is_sound
    assert vault.users() == ["bob"]
