import pytest

from enrollment import TamperedError, TemplateKey

WALKING = TemplateKey("walking", "model", 1)


def changed(vault, since):
    stamps, users = vault.changes(since, "adaptation/")
    return stamps, dict(users)


def test_only_changed_users_are_read_again(vault, monkeypatch):
    monkeypatch.setattr("enrollment.stamps._BATCH", 1)
    first, users = changed(vault, {})
    assert {user: each.templates() for user, each in users.items()} == dict(vault.all_templates())
    with vault.transaction("alice") as alice:
        alice.put_state("lockout", b"1")
        alice.record("verified")
    vault.keys.rotate()
    assert changed(vault, first)[0] is first
    assert changed(vault, dict(first)) == (first, {})

    with vault.transaction("bob") as bob:
        bob.put_template(WALKING, b"new")
    second, users = changed(vault, first)
    assert (list(users), second["alice"]) == (["bob"], first["alice"])

    with vault.transaction("alice") as alice:
        alice.put_state("adaptation/model", b"moved")
        alice.restamp()
    third, users = changed(vault, second)
    assert {u: s.states() for u, s in users.items()} == {"alice": {"adaptation/model": b"moved"}}

    vault.erase("bob")
    assert changed(vault, third) == ({"alice": third["alice"]}, {})
    with vault.transaction("bob", create=True) as bob:
        bob.put_template(WALKING, b"new")
    assert list(changed(vault, third)[1]) == ["bob"]


def test_a_damaged_template_is_never_handed_out(site, vault):
    site.sql("DELETE FROM vault_templates WHERE rowid = 1")
    with pytest.raises(TamperedError):
        changed(vault, {})
