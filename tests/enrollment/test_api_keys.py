import pytest

from enrollment import TamperedError


def test_a_key_is_stored_hashed_and_works_until_it_is_revoked(site, vault):
    key, token = vault.api_keys.create("app", ["verify", "enrol"], "alice")
    stored = b"".join(site.files().values())
    assert token[-64:].encode() not in stored
    assert bytes.fromhex(token[-64:]) not in stored
    vault.keys.rotate()
    assert vault.api_keys.authenticate(token) == key
    assert [vault.api_keys.covers(key, user) for user in ("alice", "bob")] == [True, False]
    assert vault.export("alice")["api_keys"] == [key.described()]
    for wrong in (token[:-1] + "01"[token[-1] == "0"], token + "\n", key.key_id, ""):
        assert vault.api_keys.authenticate(wrong) is None
    vault.api_keys.revoke(key.key_id)
    assert vault.api_keys.authenticate(token) is None


@pytest.mark.parametrize("change", ["scopes = 'administer'", "user_hash = x''"])
def test_writing_to_the_database_widens_no_key(site, vault, change):
    key, token = vault.api_keys.create("", ["verify"], "alice")
    site.sql(f"UPDATE vault_api_keys SET {change}")
    with pytest.raises(TamperedError):
        vault.api_keys.authenticate(token)
    assert vault.check().damaged_api_keys == (key.key_id,)
    vault.api_keys.revoke(key.key_id)
    assert vault.check().is_sound


def test_the_commands_make_list_and_revoke_keys(run, home):
    assert "user id" in run("api-keys", "create", "--scope", "verify", "--user", "", status=2)
    assert not home.exists()
    run("api-keys", "create", "--scope", "everything", status=2)
    made = run("api-keys", "create", "--scope", "verify", "--user", "u", "--name", "app", "--json")
    run("api-keys", "create", "--scope", "administer")
    token = made.pop("key")
    assert run("api-keys", "list", "--user", "u", "--json") == {"api_keys": [made]}
    assert token not in run("api-keys", "list") + run("audit", "show")
    run("api-keys", "revoke", made["key_id"])
    assert "No API key" in run("api-keys", "revoke", made["key_id"], status=2)
    assert len(run("api-keys", "list", "--json")["api_keys"]) == 1
