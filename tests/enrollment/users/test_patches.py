import base64
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from enrollment import TamperedError
from enrollment.errors import OvertakenError
from enrollment.users.patches import joined, split

EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 3000), st.binary(max_size=200)), max_size=4
)


def sliding(step):
    """Like a full replay history: a fixed start, and then the newest of what was appended."""
    stream = random.Random(0).randbytes(120_000)
    return stream[:600] + stream[600 + 96 * step :][:103_000] + bytes([step % 256] * 4)


@given(st.sampled_from([1, 2, 256]), st.lists(EDITS, max_size=6))
def test_any_run_of_edits_is_undone(values, changes):
    data = bytes(random.Random(0).choices(range(values), k=9000))
    base = patch = None
    for edits in [[], *changes]:
        for place, removed, added in edits:
            at = int(place * len(data))
            data = data[:at] + added + data[at + removed :]
        base, patch = split(data, base, patch)
        assert joined(base, patch) == data


def test_appending_to_a_full_history_writes_a_twentieth_of_it():
    base, patch = split(sliding(0), None, None)
    written = 0
    for step in range(1, 151):
        new_base, patch = split(sliding(step), base, patch)
        written += len(patch) + (0 if new_base is base else len(new_base))
        base = new_base
        assert joined(base, patch) == sliding(step)
    assert written / 150 < 5000


def test_a_replaced_record_keeps_nothing_of_the_old_one():
    base, patch = split(sliding(0), None, None)
    assert split(sliding(0)[:9000], base, patch)[0] == sliding(0)[:9000]
    assert split(b"small", base, patch) == (None, b"small")


def test_patched_records_are_whole_to_every_reader_and_cannot_be_rolled_back(site):
    now_s = 0
    with site.open(clock=lambda: now_s) as vault:
        copies = []
        for step, now_s in enumerate((0, 10, 20, 3000, 6000)):  # noqa: B007
            with vault.transaction("alice", create=True) as user:
                assert user.items.get("item") == (sliding(step - 1) if step else None)
                user.put_state("state", sliding(step))
                user.items.put("item", sliding(step), 3600, pinned=True)
                assert user.items.pinned() == ["item"]
            vault.sweep()
            copies.append(
                {
                    table: site.sql(f"SELECT * FROM {table}")
                    for table in ("vault_states", "vault_items")
                }
            )
        for table in copies[0]:
            assert sum(len(row[-1]) for row in set(copies[2][table]) - set(copies[1][table])) < 400
        vault.keys.rotate()
        assert vault.read("alice").states() == {"state": sliding(4)}
        exported = vault.export("alice")
        for [record] in (exported["states"], exported["items"]):
            assert base64.b64decode(record["base64"]) == sliding(4)
        before = site.sql("SELECT * FROM vault_states")
        with vault.transaction("alice") as user:
            user.put_state("state", sliding(5))
            user.items.delete("item")
        assert site.sql("SELECT * FROM vault_items") == []
        site.put_back("vault_states", before)
        with pytest.raises(TamperedError):
            vault.read("alice")


@pytest.mark.parametrize("user_id", ["alice", "nobody"])
@pytest.mark.parametrize("writes", [True, False])
def test_an_optimistic_transaction_holds_nobody_and_loses_a_race(site, vault, user_id, writes):
    def overtaken():
        with vault.transaction(user_id, stand_in=True, optimistic=True) as user:
            user.record("verified")
            if writes:
                user.items.put("answer", b"", 60)
                user.put_state("lockout", b"mine")
            with site.open() as other, other.transaction(user_id, stand_in=True) as theirs:
                theirs.put_state("lockout", b"theirs")

    with pytest.raises(OvertakenError):
        overtaken()
    with vault.transaction(user_id, stand_in=True) as user:
        assert (user.state("lockout"), user.items.get("answer")) == (b"theirs", None)
    assert "verified" not in [entry.event for entry in vault.audit.entries()]
