import random

import pytest

from enrollment import TamperedError
from tests.enrollment.sites import sqlite_only

CIPHERTEXTS = """
    SELECT user_hash, user_hash FROM vault_users
    UNION ALL SELECT user_hash, wrapped_key FROM vault_users
    UNION ALL SELECT user_hash, manifest FROM vault_users
    UNION ALL SELECT user_hash, ciphertext FROM vault_templates
    UNION ALL SELECT user_hash, ciphertext FROM vault_states
"""


@pytest.mark.parametrize("journal_mode", ["DELETE", "WAL"])
@sqlite_only
def test_no_file_holds_any_version_of_an_erased_users_ciphertext(site, vault, journal_mode):
    site.sql(f"PRAGMA journal_mode = {journal_mode}")
    alice = site.rows("vault_users")[0][0]
    chance, ever_stored = random.Random(0), set()
    for turn in range(30):
        with vault.transaction("alice" if turn % 3 else f"user-{turn}", create=True) as user:
            size = chance.choice([50, 900, 3000, 20_000])
            user.put_state(f"state-{chance.randrange(6)}", chance.randbytes(size))
        ever_stored |= {value for owner, value in site.sql(CIPHERTEXTS) if owner == alice}
    pieces = {v[at : at + 16] for v in ever_stored for at in range(0, len(v) - 16, 200)}

    def pieces_on_disk():
        content = b"".join(site.files().values())
        return [piece for piece in pieces if piece in content]

    assert pieces_on_disk()
    vault.erase("alice")
    assert not pieces_on_disk()
    assert vault.check().sound_users == 11


def test_enrolling_again_inherits_nothing(vault):
    old = vault.read("alice")
    sealed = old.seal("monitor", b"trusted")
    vault.erase("alice")
    with vault.transaction("alice", create=True) as alice:
        assert (alice.templates(), alice.states()) == ({}, {})
        assert alice.pseudonym != old.pseudonym
        with pytest.raises(TamperedError):
            alice.unseal("monitor", sealed)


def test_a_damaged_user_can_be_erased(site, vault):
    site.sql("UPDATE vault_users SET wrapped_key = x'00' WHERE rowid = 1")
    vault.erase("alice")
    assert vault.users() == ["bob"]
