import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

GUESSER = """
import sys
from enrollment import Keyring, Vault

print("ready", flush=True)
sys.stdin.readline()
guesses = 0
with Vault(sys.argv[1], Keyring(sys.argv[2])) as vault:
    for _ in range(5):
        with vault.transaction("alice", create=True) as alice:
            failures = int(alice.state("lockout") or b"0")
            if failures < 5:
                alice.put_state("lockout", b"%d" % (failures + 1))
                alice.record("rejected")
        guesses += failures < 5
print(guesses)
"""

CRASHES = """
import sys
from pathlib import Path
from crash_vault import survive_full_disks, survive_kills

kills = survive_kills(Path(sys.argv[1], "kills"), 6, seed=0)
full = survive_full_disks(Path(sys.argv[1], "full"), [100, 150_000], seed=0)
print(sum(count for name, count in kills.items() if name.startswith("killed")))
print(sum(count for name, count in full.items() if name.startswith("refused")))
print(kills["trials with a loss"] + full["trials with a loss"])
"""


def test_eight_processes_racing_from_first_use_share_one_key_and_five_guesses(site):
    command = [sys.executable, "-c", GUESSER, site.store, site.key_file]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    racers = [subprocess.Popen(command, **pipes) for _ in range(8)]
    for racer in racers:
        racer.stdout.readline()
    with ThreadPoolExecutor(len(racers)) as pool:
        guesses = list(pool.map(lambda racer: int(racer.communicate("go\n")[0]), racers))
    assert sum(guesses) == 5
    with site.open() as vault:
        assert len(vault.keys.status()) == 1
        assert [entry.event for entry in vault.audit.entries()].count("rejected") == 5


def test_threads_lose_no_update_while_keys_are_rotated_and_retired(site, vault):
    def count(thread):
        for turn in range(8):
            for user in ("alice", f"user-{thread}-{turn % 2}"):
                with vault.transaction(user, create=True) as transaction:
                    failures = int(transaction.state("lockout") or b"0")
                    transaction.put_state("lockout", b"%d" % (failures + 1))
            assert "bob" in vault.users()

    with ThreadPoolExecutor(4) as pool, site.open() as administrator:
        counters = [pool.submit(count, thread) for thread in range(4)]
        for _ in range(4):
            administrator.keys.rotate()
            administrator.keys.retire(administrator.keys.status()[0].key_id)
        for counter in counters:
            counter.result()
    assert vault.read("alice").state("lockout") == b"32"
    assert vault.check().sound_users == 10


def test_kills_and_a_full_disk_lose_nothing_acknowledged(tmp_path):
    # In a process of its own, because forking the test runner would copy other tests' threads.
    benchmarks = Path(__file__).parents[2] / "benchmarks"
    printed = subprocess.check_output([sys.executable, "-c", CRASHES, tmp_path], cwd=benchmarks)
    assert printed.split() == [b"6", b"6", b"0"]
