"""Batches and identification must give what verifying each user alone gives."""

import math
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from biowatch import InputError, Recording, StorageError, UnknownUserError
from biowatch.auth.verify import verifier
from biowatch.auth.verify.decision import decide_whole
from biowatch.datasets.simulator import simulate
from biowatch.matching.encoder import Encoder
from biowatch.preprocessing.placement import Placement, moved
from enrollment import StoreError, Vault
from enrollment.store import Store
from tests.auth.people import USER, joined, resting, shifted, stranger, wearer, without_gyroscope


def on_the_other_wrist(recording):
    both = moved(np.hstack([recording.accel, recording.gyro])[None], Placement.OTHER_WRIST)[0]
    return Recording.from_arrays(recording.time, both[:, :3], both[:, 3:])


@pytest.fixture
def crowd(open_auth):
    """Users of different activities, wrists and sensors, who can be verified again and again."""
    auth = open_auth(replay_guard=False, allow_accelerometer_only=True)
    auth.enroll("both", simulate(1, "walking"), "walking")
    auth.enroll("both", simulate(1, "clapping"), "clapping", add=True)
    auth.enroll("walker", simulate(2, "walking", 40), "walking")
    auth.enroll("left", on_the_other_wrist(simulate(3, "walking")), "walking")
    auth.enroll("no-gyroscope", without_gyroscope(simulate(4, "walking")), "walking")
    auth.enroll("jogger", simulate(5, "jogging"), "jogging")
    auth.enroll("unfinished", simulate(6, "walking", 20), "walking")
    return auth


def assert_ranks_as_verify_scores(auth, probe):
    """Identification takes a probe as a whole, so `verify` is kept from checking its parts."""
    ranked = {each.user: each for each in auth.identify(probe).ranking}
    for user in auth.users():
        with patch.object(verifier, "decide", decide_whole):
            alone = auth.verify(user, probe)
        auth.unlock(user)
        assert (user in ranked) == (alone.score is not None)
        if user in ranked:
            assert ranked[user].score == pytest.approx(alone.score, abs=1e-3)
            margin = math.log(len(auth.users()))
            assert ranked[user].threshold == pytest.approx(alone.threshold + margin)
    return set(ranked)


def test_identify_scores_each_user_as_verify_does(crowd):
    probe = joined(*(simulate(1, kind, 20, take=1) for kind in ("walking", "still", "clapping")))
    for each in (probe, without_gyroscope(probe)):
        ranked = assert_ranks_as_verify_scores(crowd, each)
        assert ranked == {"both", "walker", "left", "no-gyroscope"}
    assert "2 of 6 user(s) could not be scored" in crowd.identify(probe).reason


def test_identify_mixes_confusable_activities_as_verify_does(open_auth, wisdm):
    auth = open_auth(replay_guard=False)
    meals = {"1600": ["soup", "chips", "pasta"], "1604": ["chips"], "1605": ["soup", "sandwich"]}
    done = [item for item in wisdm if item.person in meals]
    for item in done:
        if item.activity in meals[item.person]:
            more = item.person in auth.users()
            auth.enroll(item.person, item.recording.slice(0, 90), item.activity, add=more)
    probes = [item.recording.slice(90) for item in done[:18] if item.activity in meals["1600"]]
    assert set(meals) == set.union(*(assert_ranks_as_verify_scores(auth, p) for p in probes))


def test_identify_follows_what_another_process_changes(crowd, open_auth):
    probe, other = simulate(3, "walking", 20, take=1), open_auth()
    crowd.identify(probe)
    other.delete("both")
    other.enroll("walker", simulate(3, "walking"), "walking", replace=True)
    other.enroll("new", simulate(7, "walking"), "walking")
    assert assert_ranks_as_verify_scores(crowd, probe) == {"walker", "left", "no-gyroscope", "new"}
    crowd.delete("walker")
    assert assert_ranks_as_verify_scores(crowd, probe) == {"left", "no-gyroscope", "new"}


def test_a_user_who_enrols_again_during_a_refresh_can_still_be_wiped(auth, monkeypatch):
    load_many = Store.load_many

    def absent_once(*_):
        monkeypatch.setattr(Store, "load_many", load_many)
        return []

    monkeypatch.setattr(Store, "load_many", absent_once)
    auth.identify(wearer(take=1))
    auth.delete(USER)
    assert auth.identify(wearer(take=1)).ranking == ()


def test_a_failed_refresh_keeps_no_templates(auth, monkeypatch):
    def fail(*_):
        raise StoreError("The disk is failing.")

    auth.identify(wearer(take=1))
    monkeypatch.setattr(Vault, "changes", fail)
    with pytest.raises(StorageError):
        auth.identify(wearer(take=1))
    assert not auth._gallery.users


def test_identify_reads_nobody_on_their_own(crowd, monkeypatch):
    monkeypatch.setattr(Vault, "read", None)
    assert len(crowd.identify(simulate(2, "walking", 10, take=1)).ranking) == 4


def test_a_batch_decides_as_single_verifications_do(crowd):
    fresh = simulate(1, "walking", 30, take=1)
    pairs = [
        ("both", shifted(fresh, 1.8e9)),
        ("both", fresh.slice(0, 5)),
        ("both", without_gyroscope(fresh)),
        ("both", resting("still")),
        ("walker", replace(fresh, gyro_time=fresh.time + 0.02)),
        ("left", on_the_other_wrist(simulate(3, "walking", 10, take=1))),
        ("no-gyroscope", fresh),
        ("unfinished", fresh),
        ("jogger", fresh.slice(0, 5)),
    ]
    together = crowd.verify_many(pairs)
    assert {decision.outcome for decision in together} == {"accept", "reject", "inconclusive"}
    for pair, decision in zip(pairs, together, strict=True):
        alone = crowd.verify(*pair)
        assert (decision.reason, decision.windows) == (alone.reason, alone.windows)
        assert decision.score == pytest.approx(alone.score, abs=1e-3)


def test_a_batch_runs_the_network_once_and_keeps_the_guards(auth, monkeypatch):
    calls, describe = [], Encoder.describe
    monkeypatch.setattr(Encoder, "describe", lambda *given: calls.append(1) or describe(*given))
    first, again = auth.verify_many([(USER, wearer(take=1))] * 2)
    assert (first.outcome, again.outcome, len(calls)) == ("accept", "reject", 1)
    assert "replay" in again.reason
    guesses = auth.verify_many((USER, stranger(10, take=take)) for take in range(6))
    assert guesses[-1].outcome == "locked"


def test_a_bad_pair_stops_a_batch_before_any_probe_counts(auth):
    good = USER, wearer(take=1)
    for bad, error in [(("nobody", good[1]), UnknownUserError), ((USER, "x.csv"), InputError)]:
        with pytest.raises(error, match="index 1"):
            auth.verify_many([good, bad])
    with pytest.raises(InputError, match="pairs"):
        auth.verify_many(dict([good]))
    assert auth.verify_many([]) == []
    assert auth.verify(*good).outcome == "accept"
