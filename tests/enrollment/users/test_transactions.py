import base64
import json

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from sqlalchemy import Engine, event

from enrollment import StoreError, TamperedError, TemplateKey, UnknownUserError, UsageError
from tests.enrollment.sites import sqlite_only

WALKING = TemplateKey("walking", "model", 1)


def test_writes_are_there_after_reopening(site, vault):
    newer = TemplateKey("walking", "model-2", 1)
    with vault.transaction("alice") as alice:
        alice.put_template(newer, b"new")
        alice.delete_template(TemplateKey("typing", "model", 1))
        alice.put_state("replay", bytes(300_000))
        alice.put_state("empty", b"")
        alice.delete_state("lockout")
        assert alice.state("lockout") is None
    with site.open() as reopened:
        assert reopened.read("alice").templates() == {WALKING: b"alice walking", newer: b"new"}
        assert reopened.read("alice").states() == {"replay": bytes(300_000), "empty": b""}


def test_all_users_and_their_templates_are_listed(vault, monkeypatch):
    monkeypatch.setattr("enrollment.store._BATCH", 1)
    assert vault.users() == ["alice", "bob"]
    walking = {user: templates[WALKING] for user, templates in vault.all_templates()}
    assert walking == {"alice": b"alice walking", "bob": b"bob walking"}


def test_a_user_erased_during_a_listing_is_skipped(vault):
    listing = vault.all_templates()
    first, _ = next(listing)
    vault.erase("bob" if first == "alice" else "alice")
    assert list(listing) == []


@pytest.mark.parametrize("user", ["alice", "newcomer"])
def test_an_exception_changes_no_byte(site, vault, user):
    def fail_halfway():
        with vault.transaction(user, create=True) as transaction:
            transaction.put_template(WALKING, b"other")
            transaction.record("enrolled")
            raise KeyError

    before = site.files()
    with pytest.raises(KeyError):
        fail_halfway()
    assert site.files() == before


def test_a_transaction_that_only_reads_changes_no_byte(site, vault):
    before = site.files()
    with vault.transaction("alice") as alice:
        assert not alice.is_new
    with vault.transaction("newcomer", create=True) as newcomer:
        assert newcomer.is_new
    assert site.files() == before


def test_an_unknown_user_is_refused_without_a_change_or_their_id(site, vault):
    before = site.files()
    for act in (vault.read, vault.export, vault.erase, lambda u: vault.transaction(u).__enter__()):
        with pytest.raises(UnknownUserError) as refusal:
            act("mallory")
        assert "mallory" not in str(refusal.value)
    assert site.files() == before


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text(st.characters(), min_size=1))
@example("'; DROP TABLE vault_users; --")
@example("../\x00")
@example(chr(0xD83D) + chr(0xDE00))
def test_any_unicode_id_is_only_data(vault, user):
    with vault.transaction(user, create=True) as transaction:
        transaction.put_state("mark", b"here")
    assert sorted(vault.users()) == sorted({"alice", "bob", user})
    vault.erase(user, compact=False)


def test_the_files_hold_no_id_and_no_plaintext(site, vault):
    assert not any(b"alice" in content for content in site.files().values())


@pytest.mark.parametrize(
    "misuse",
    [
        lambda t: t.put_state("", b""),
        lambda t: t.put_state("a\x00", b""),
        lambda t: t.put_state("lockout", "text"),
        lambda t: t.put_state("lockout", bytes(2**24 + 1)),
        lambda t: t.put_template(TemplateKey("walking", "model", "1"), b""),
        lambda t: t.record("verified", score=0.5),
        lambda t: t.record("verified", template=b"x"),
        lambda t: t.record("vault.user_erased"),
    ],
)
def test_bad_arguments_are_refused(vault, misuse):
    with pytest.raises(UsageError), vault.transaction("alice") as alice:
        misuse(alice)


@pytest.mark.parametrize("user", ["", None, 7, "x" * 1025])
def test_a_bad_id_is_refused(vault, user):
    with pytest.raises(UsageError, match="user id"):
        vault.read(user)


def test_late_nested_and_closed_use_is_refused(vault):
    with vault.transaction("alice") as alice, pytest.raises(UsageError, match="wait for itself"):
        vault.erase("bob")
    with pytest.raises(UsageError, match="has ended"):
        alice.put_state("lockout", b"1")
    vault.close()
    with pytest.raises(UsageError, match="closed"):
        vault.users()


def test_sealed_bytes_open_only_for_their_user_and_purpose(vault):
    sealed = vault.read("alice").seal("monitor", b"trusted")
    vault.keys.rotate()
    assert b"trusted" not in sealed
    assert vault.read("alice").unseal("monitor", sealed) == b"trusted"
    wrong = [("bob", "monitor", sealed), ("alice", "x", sealed), ("alice", "monitor", sealed[:-1])]
    for user, purpose, data in wrong:
        with pytest.raises(TamperedError):
            vault.read(user).unseal(purpose, data)


def test_an_export_holds_one_users_data_and_is_logged(vault):
    export = json.loads(json.dumps(vault.export("alice")))
    templates = {base64.b64decode(template["base64"]) for template in export["templates"]}
    assert templates == {b"alice walking", b"alice typing"}
    assert export["states"] == [{"name": "lockout", "base64": "MA=="}]
    assert [entry["event"] for entry in export["audit"]] == ["vault.user_created"]
    assert list(vault.audit.entries())[-1].event == "vault.user_exported"


@sqlite_only
def test_no_statement_of_a_transaction_scans_a_table_that_grows(site, vault):
    statements = []

    def note(connection, cursor, statement, parameters, context, many):
        statements.append((statement, parameters))

    event.listen(Engine, "before_cursor_execute", note)
    try:
        for user in ("alice", "newcomer"):
            with vault.transaction(user, create=True) as transaction:
                transaction.put_state("lockout", b"1")
                transaction.record("verified")
    finally:
        event.remove(Engine, "before_cursor_execute", note)
    steps = [row[3] for sql, p in statements for row in site.sql(f"EXPLAIN QUERY PLAN {sql}", *p)]
    # A constant row is no table, but what a query of one subquery selects from.
    scanned = {step.split()[1] for step in {*steps} - {"SCAN CONSTANT ROW"} if step[:4] == "SCAN"}
    assert scanned == {"vault_root", "vault_audit_head"}


@sqlite_only
def test_a_full_database_refuses_the_commit_and_changes_no_byte(site, vault):
    def limit_pages(connection):
        connection.exec_driver_sql("PRAGMA max_page_count = 1")  # SQLite rounds up to its size.

    before = site.files()
    event.listen(Engine, "engine_connect", limit_pages)
    try:
        with pytest.raises(StoreError, match="disk is full"), vault.transaction("bob") as bob:
            bob.put_state("replay", bytes(100_000))
    finally:
        event.remove(Engine, "engine_connect", limit_pages)
    assert site.files() == before
