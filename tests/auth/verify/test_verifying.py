import json
import math
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

import biowatch
from biowatch import Authenticator, InputError, Recording, StorageError, UnknownUserError
from biowatch.auth.store.location import open_vault
from biowatch.auth.store.state_format import decode, encode
from biowatch.preprocessing.placement import Placement, moved
from enrollment import Keyring
from tests.auth.people import (
    USER,
    activity,
    files_in,
    joined,
    resting,
    stranger,
    wearer,
    without_gyroscope,
    write_csv,
)


def reject(auth, times):
    return [auth.verify(USER, stranger(10)).outcome for _ in range(times)]


def test_the_wearer_is_accepted_and_a_stranger_rejected(auth):
    accepted, rejected = auth.verify(USER, wearer(take=1)), auth.verify(USER, stranger())
    assert (accepted.outcome, rejected.outcome) == ("accept", "reject")
    assert accepted.score >= accepted.threshold
    assert rejected.score < rejected.threshold
    assert accepted.activities == (activity(),)
    with pytest.raises(TypeError, match="neither true nor false"):
        bool(accepted)


def test_a_stricter_far_raises_the_threshold(auth, open_auth):
    loose, strict = (open_auth(far=far).verify(USER, stranger()) for far in (0.2, 0.01))
    assert loose.threshold < strict.threshold


def test_a_short_probe_and_an_unknown_user_change_no_byte(auth, home):
    before = files_in(home)
    decision = auth.verify(USER, wearer(4, take=1))
    assert (decision.outcome, decision.score, decision.windows) == ("inconclusive", None, 0)
    assert "at least 10 s" in decision.reason
    for use in (auth.unlock, auth.delete, auth.monitor, auth.enrolment, auth.export):
        with pytest.raises(UnknownUserError):
            use("user-2")
    with pytest.raises(UnknownUserError):
        auth.verify("user-2", wearer(take=1))
    assert files_in(home) == before


def artificial_signals():
    time, rng = np.arange(600) / 20, np.random.default_rng(0)
    gravity = np.array([0, 0, 9.81, 0, 0, 0])
    signals = [gravity + scale * rng.normal(size=(600, 6)) for scale in (0, 0.01, 0.3, 1, 3, 8)]
    for hertz in (0.5, 1, 2, 3):
        for amplitude in (0.5, 3, 8):
            phases = 2 * np.pi * (hertz * time[:, None] + rng.random(6))
            signals.append(gravity + amplitude * np.sin(phases) * [1, 1, 1, 0.3, 0.3, 0.3])
    made = [Recording.from_arrays(time, each[:, :3], each[:, 3:]) for each in signals]
    return [*made, resting("still"), resting("off-wrist")]


def test_noise_sines_constants_and_stillness_are_never_accepted(auth, open_auth):
    # With the guard on, a sine wave would be refused as a loop whatever its score.
    unguarded = open_auth(replay_guard=False)
    for signal in artificial_signals():
        assert unguarded.verify(USER, signal).outcome in ("reject", "inconclusive")
        unguarded.unlock(USER)


def test_the_gate_scores_only_admitted_and_enrolled_activities(auth, open_auth):
    others = biowatch.load_model().for_channels(6).calibration.suitable - {activity()}
    decision = open_auth(activities=sorted(others)).verify(USER, wearer(take=1))
    assert decision.outcome == "inconclusive"
    assert f"does not admit {activity()}" in decision.reason
    mixed = auth.verify(USER, joined(resting("still", 20), wearer(20, take=1)))
    assert (mixed.outcome, mixed.windows) == ("accept", 2)


def test_a_probe_without_a_gyroscope_needs_the_policys_leave(auth, open_auth):
    probe = without_gyroscope(wearer(take=1))
    assert auth.verify(USER, probe).outcome == "inconclusive"
    assert open_auth(allow_accelerometer_only=True).verify(USER, probe).outcome == "accept"


def test_a_rejection_mentions_a_changed_placement(auth):
    probe = wearer(take=1)
    signal = moved(np.hstack([probe.accel, probe.gyro])[None], Placement.TURNED_CASE)[0]
    decision = auth.verify(USER, Recording.from_arrays(probe.time, signal[:, :3], signal[:, 3:]))
    assert decision.outcome == "reject"
    assert "since enrolment" in decision.reason


def test_five_rejections_lock_with_a_growing_delay(auth, clock):
    assert reject(auth, 6) == ["reject"] * 5 + ["locked"]
    locked = auth.verify(USER, wearer(take=1))
    assert (locked.outcome, locked.score) == ("locked", None)
    for delay_s in (30, 60, 120):
        clock.now_s += delay_s - 1
        assert reject(auth, 1) == ["locked"]
        clock.now_s += 1
        assert reject(auth, 2) == ["reject", "locked"]
    auth.unlock(USER)
    assert auth.verify(USER, wearer(take=1)).outcome == "accept"


def test_only_an_accept_resets_the_count(auth):
    reject(auth, 4)
    assert auth.verify(USER, resting("still")).outcome == "inconclusive"
    auth.enroll(USER, wearer(take=5), add=True)
    assert auth.enrolment(USER).rejections == 4
    auth.verify(USER, wearer(take=1))
    assert auth.enrolment(USER).rejections == 0


def test_a_broken_clock_lifts_no_lock(auth, clock):
    reject(auth, 5)
    clock.now_s = math.nan
    with pytest.raises(InputError, match="finite"):
        auth.verify(USER, wearer(take=1))


_GUESSER = """
import sys, biowatch
with biowatch.Authenticator(clock=lambda: 1.8e9) as auth:
    probe = biowatch.read(sys.argv[1])
    print(flush=True)
    sys.stdin.read()
    print(*(auth.verify("user-1", probe).outcome for _ in range(3)))
assert not {"jax", "sklearn", "matplotlib"} & set(sys.modules)
"""


def test_eight_racing_processes_get_five_guesses_and_import_nothing_heavy(auth, tmp_path):
    command = [sys.executable, "-c", _GUESSER, write_csv(stranger(10), tmp_path / "guess.csv")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    racers = [subprocess.Popen(command, **pipes) for _ in range(8)]
    for racer in racers:
        racer.stdout.readline()
    for racer in racers:
        racer.stdin.close()
    outcomes = []
    for racer in racers:
        with racer:
            outcomes += racer.stdout.read().split()
    assert [racer.returncode for racer in racers] == [0] * 8
    assert (outcomes.count("reject"), outcomes.count("locked")) == (5, 19)


def test_enrolled_accepted_and_looped_motion_is_a_replay(auth, open_auth):
    accepted, once = wearer(take=1), wearer(10, take=2)
    assert auth.verify(USER, accepted).outcome == "accept"
    disguised = Recording.from_arrays(accepted.time + 500, accepted.accel * 1.02, accepted.gyro)
    replays = [wearer(60, take=0).slice(13.3, 45), disguised, joined(once, once, once)]
    for replay in replays:
        decision = auth.verify(USER, replay)
        assert (decision.outcome, decision.score) == ("reject", None)
        assert "replay" in decision.reason
    assert auth.enrolment(USER).rejections == len(replays)
    assert open_auth(replay_guard=False).verify(USER, accepted).outcome == "accept"


def test_motion_that_continues_or_barely_overlaps_is_fresh(auth):
    longer = wearer(110, take=0)
    assert auth.verify(USER, longer.slice(60, 80)).outcome == "accept"
    assert auth.verify(USER, longer.slice(77, 107)).outcome == "accept"


def test_a_repeated_window_that_is_not_scored_is_no_replay(auth):
    still = resting("still", 10)
    assert auth.verify(USER, joined(still, still, wearer(take=1))).outcome == "accept"


def test_identify_ranks_users_or_says_nobody_and_stores_nothing(auth, home):
    alone = auth.identify(wearer(take=1))
    assert (auth.identify(stranger()).user, alone.user) == (None, USER)
    auth.enroll("user-2", stranger(60))
    before = files_in(home)
    found = auth.identify(wearer(take=1))
    assert [candidate.user for candidate in found.ranking] == [USER, "user-2"]
    assert found.ranking[0].threshold == pytest.approx(alone.ranking[0].threshold + math.log(2))
    assert auth.identify(stranger(take=1)).user == "user-2"
    assert auth.identify(resting("still")).outcome == "inconclusive"
    assert files_in(home) == before


def test_the_audit_log_has_decisions_and_no_scores(auth):
    decision = auth.verify(USER, wearer(take=1))
    log = auth.export(USER)["audit"]
    assert [entry["event"] for entry in log][-2:] == ["enrolled", "verified"]
    assert log[-1]["details"] == {"outcome": "accept", "windows": decision.windows, "replay": False}


def test_deleting_erases_the_lock_and_the_replay_history_too(auth):
    auth.verify(USER, wearer(take=1))
    reject(auth, 5)
    auth.delete(USER)
    assert auth.users() == []
    auth.enroll(USER, wearer(60, take=0))
    assert auth.verify(USER, wearer(take=1)).outcome == "accept"


def test_the_vaults_errors_are_biowatch_errors(auth, home, tmp_path):
    Keyring(tmp_path / "other.json").create()
    for keyring in ("other.json", "absent.json"):
        with pytest.raises(StorageError):
            Authenticator(keyring=tmp_path / keyring)
    with pytest.raises(InputError):
        auth.verify("", wearer(take=1))
    with closing(sqlite3.connect(home / "store.db")) as database, database:
        database.execute("DELETE FROM vault_states WHERE name = 'replay'")
    with pytest.raises(StorageError, match="integrity"):
        auth.verify(USER, wearer(take=1))
    auth.close()
    with pytest.raises(InputError, match="closed"):
        auth.users()


@pytest.mark.parametrize(
    ("stored", "cause"), [(encode({"version": 2}), "newer"), (b"x", "damaged")]
)
def test_an_unreadable_lockout_accepts_nobody(auth, stored, cause):
    with open_vault() as vault, vault.transaction(USER) as records:
        records.put_state("lockout", stored)
    with pytest.raises(StorageError, match=cause):
        auth.verify(USER, wearer(take=1))


def test_stored_state_names_its_version():
    stored = encode({"rejections": 2})
    assert stored.endswith(json.dumps({"version": 1, "rejections": 2}).encode())
    assert decode(stored, "counter") == ({"rejections": 2}, {})
