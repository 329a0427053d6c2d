import base64

import pytest

from enrollment import TamperedError, TemplateKey, UnknownUserError, UsageError
from enrollment.maintenance.erasure import Receipt
from tests.auth.people import Clock

WEEK_S = 7 * 86400


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def timed(site, vault, clock):
    """The vault on a clock, with two items of Alice's."""
    with site.open(clock=clock) as opened:
        put(opened, "monitor", b"trusted", pinned=True)
        put(opened, "answer", b"accept", 60)
        yield opened


def put(vault, name, data, lifetime_s=600, **options):
    with vault.transaction("alice") as alice:
        alice.items.put(name, data, lifetime_s, **options)


def get(vault, name, user="alice"):
    with vault.transaction(user) as transaction:
        return transaction.items.get(name)


def test_items_are_encrypted_their_owners_and_exported(site, timed):
    assert (get(timed, "monitor"), get(timed, "monitor", "bob")) == (b"trusted", None)
    assert b"trusted" not in b"".join(site.files().values())
    exported = {i["name"]: base64.b64decode(i["base64"]) for i in timed.export("alice")["items"]}
    assert exported == {"monitor": b"trusted", "answer": b"accept"}


def test_an_item_is_gone_when_it_expires_and_swept_later(site, timed, clock, monkeypatch):
    monkeypatch.setattr("enrollment.maintenance.erasure._BATCH", 1)
    put(timed, "another", b"", 60)
    clock.now_s += 60
    assert (get(timed, "answer"), get(timed, "monitor")) == (None, b"trusted")
    assert timed.sweep() == 2
    assert site.sql("SELECT name FROM vault_items") == [("monitor",)]
    clock.now_s += 600
    assert timed.sweep() == 1
    put(timed, "monitor", b"unpinned now")
    assert get(timed, "monitor") == b"unpinned now"
    assert timed.check().is_sound


def test_an_exception_undoes_an_item(timed):
    def fail():
        with timed.transaction("alice") as alice:
            alice.items.put("monitor", b"other", 600, pinned=True)
            alice.items.delete("answer")
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    assert (get(timed, "monitor"), get(timed, "answer")) == (b"trusted", b"accept")


@pytest.mark.parametrize("deleted", [False, True])
def test_an_older_copy_of_a_pinned_item_is_refused(site, timed, deleted):
    old = site.rows("vault_items")
    with timed.transaction("alice") as alice:
        alice.items.put("monitor", b"step_up", 600, pinned=True)
        if deleted:
            alice.items.delete("monitor")
    site.put_back("vault_items", old)
    with pytest.raises(TamperedError):
        get(timed, "monitor")


@pytest.mark.parametrize("change", ["expires_s = expires_s + 1", "ciphertext = x'01'"])
def test_a_changed_item_is_refused_and_named_by_the_check(site, timed, change):
    site.sql(f"UPDATE vault_items SET {change} WHERE name = 'answer'")
    with pytest.raises(TamperedError):
        get(timed, "answer")
    assert [damage.user for damage in timed.check().damaged] == ["alice"]


def test_rotation_encrypts_items_and_stand_ins_anew(site, timed):
    with timed.transaction("nobody", stand_in=True) as nobody:
        nobody.items.put("answer", b"reject", 600)
    old = site.sql("SELECT ciphertext FROM vault_items")
    assert timed.keys.rotate().users_moved == 2
    timed.keys.retire(timed.keys.status()[0].key_id)
    assert not set(old) & set(site.sql("SELECT ciphertext FROM vault_items"))
    assert (get(timed, "monitor"), get(timed, "answer")) == (b"trusted", b"accept")
    with timed.transaction("nobody", stand_in=True) as nobody:
        assert nobody.items.get("answer") == b"reject"


def test_erasure_leaves_no_item_or_tied_key(site, timed):
    _, token = timed.api_keys.create("", ["verify"], "alice")
    [(user_hash,)] = site.sql("SELECT user_hash FROM vault_api_keys")
    timed.erase("alice", receipt=Receipt("request", 60))
    assert user_hash not in b"".join(site.files().values())
    assert site.rows("vault_items") == []
    assert timed.api_keys.authenticate(token) is None


def test_a_repeated_erasure_spares_whoever_enrolled_since(timed, clock):
    receipt = Receipt("request", 60)
    assert timed.erase("alice", receipt=receipt)
    with timed.transaction("alice", create=True) as alice:
        alice.put_state("lockout", b"0")
    assert not timed.erase("alice", receipt=receipt)
    assert timed.erase("bob", receipt=receipt)
    assert timed.users() == ["alice"]
    clock.now_s += 60
    assert timed.erase("alice", receipt=receipt)


def test_a_stand_in_keeps_state_but_is_no_user_and_expires(site, timed, clock):
    for count in (b"1", b"2"):
        with timed.transaction("nobody", stand_in=True) as nobody:
            assert nobody.is_stand_in
            nobody.put_state("lockout", count)
            with pytest.raises(UsageError, match="no template"):
                nobody.put_template(TemplateKey("walking", "model", 1), b"")
        clock.now_s += WEEK_S - 1
        timed.sweep()
        assert len(site.rows("vault_users")) == 3
    for act in (timed.read, timed.export, lambda user: timed.transaction(user).__enter__()):
        with pytest.raises(UnknownUserError):
            act("nobody")
    assert timed.users() == sorted(timed.changes({}, "")[0]) == ["alice", "bob"]
    assert timed.check().sound_users == timed.keys.status()[0].users == 2
    clock.now_s += 1
    timed.sweep()
    assert len(site.rows("vault_users")) == 2
    assert timed.check().is_sound


def test_a_new_user_inherits_nothing_from_their_stand_in(site, timed, clock):
    with timed.transaction("carol", stand_in=True) as nobody:
        nobody.put_state("lockout", b"5")
        nobody.items.put("monitor", b"step_up", 600, pinned=True)
    before = site.files()
    with timed.transaction("carol", create=True) as carol:
        assert (carol.is_new, carol.states(), carol.items.get("monitor")) == (True, {}, None)
    assert site.files() == before
    with timed.transaction("carol", create=True) as carol:
        carol.put_state("mark", b"")
    clock.now_s += 2 * WEEK_S
    timed.sweep()
    assert timed.read("carol").states() == {"mark": b""}
    assert timed.check().sound_users == 3


def test_erasing_an_unknown_id_removes_its_stand_in(site, timed):
    with timed.transaction("nobody", stand_in=True) as nobody:
        nobody.put_state("replay", b"motion")
    with pytest.raises(UnknownUserError):
        timed.erase("nobody")
    assert len(site.rows("vault_users")) == len(site.rows("vault_states")) == 2


@pytest.mark.parametrize("has_stand_in", [False, True])
def test_erasing_an_id_that_never_enrolled_ends_its_keys(timed, has_stand_in):
    _, token = timed.api_keys.create("", ["enrol"], "nobody")
    if has_stand_in:
        with timed.transaction("nobody", stand_in=True) as nobody:
            nobody.items.put("sensor-logger", b"motion", 60)
    with pytest.raises(UnknownUserError):
        timed.erase("nobody")
    assert timed.api_keys.authenticate(token) is None
    logged = [e.details for e in timed.audit.entries() if e.event == "vault.api_key_revoked"]
    assert logged == [{"key_id": token.split("_")[1]}]
