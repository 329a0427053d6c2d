from collections import Counter
from dataclasses import replace
from pkgutil import resolve_name

import pytest

from biowatch import InputError, Recording, StorageError, UnknownUserError
from biowatch.auth.monitor import session
from biowatch.auth.store.wearer import HeldWearer
from tests.auth.people import (
    USER,
    joined,
    lookalike,
    resting,
    shifted,
    stranger,
    wearer,
    without_gyroscope,
)


@pytest.fixture
def trusted(auth):
    """A monitor that has judged the wearer's first 40 s, and holds the next second."""
    monitor = auth.monitor(USER)
    assert monitor.status().state == "pending"
    assert monitor.push(wearer(41, take=1)).state == "trusted"
    return monitor


def lock(auth):
    for _ in range(5):
        auth.verify(USER, stranger(10))


def test_a_takeover_asks_for_another_factor_and_counts_once(auth, trusted):
    status = trusted.push(stranger(61, at=40))
    assert status.state == "step_up"
    assert auth.enrolment(USER).rejections == 1
    assert "another factor" in status.reason
    with pytest.raises(TypeError, match="neither true nor false"):
        bool(status)
    assert trusted.push(stranger(300, take=1, at=100)).state == "step_up"
    assert auth.enrolment(USER).rejections == 1


def test_a_similar_stranger_loses_the_trust_that_another_factor_gave(auth):
    monitor = auth.monitor(USER)
    monitor.confirm()
    status = monitor.push(lookalike(201))
    assert status.state != "trusted"
    assert status.evidence_age_s > 200


def test_a_wearer_who_wears_the_watch_another_way_is_told_so_and_never_locked(auth):
    monitor, motion = auth.monitor(USER), wearer(400, take=1)
    motion = replace(motion, accel=motion.accel * [-1, -1, 1], gyro=motion.gyro * [-1, -1, 1])
    for start_s in (0, 200):
        assert monitor.confirm().state == "trusted"
        statuses = [
            monitor.push(motion.slice(at, at + 20)) for at in range(start_s, start_s + 200, 20)
        ]
        assert not {each.state for each in statuses} & {"locked"}
        assert statuses[-1].cause == "turned_case"
        assert auth.enrolment(USER).rejections == 1


def test_another_factor_ends_a_lock_that_monitors_alone_brought_about(auth):
    monitors = [auth.monitor(USER) for _ in range(5)]
    assert [each.push(stranger(31)) for each in monitors][-1].state == "locked"
    assert monitors[0].confirm().state == "trusted"
    auth.verify(USER, stranger(10))
    assert [auth.monitor(USER).push(stranger(31)) for _ in range(4)][-1].state == "locked"
    assert monitors[0].confirm().state == "locked"


@pytest.mark.parametrize("offset_s", [0, 3.3, 5, 7])
def test_two_monitors_follow_one_watch_on_any_two_clocks(auth, clock, offset_s):
    monitors, motion = {0: auth.monitor(USER)}, wearer(150, take=1)
    monitors[1000 + offset_s] = auth.monitor(USER)
    for turn, start_s in enumerate(range(0, 150, 25)):
        clock.now_s += 25
        for origin_s in sorted(monitors, reverse=turn % 2):
            monitors[origin_s].push(shifted(motion.slice(start_s, start_s + 25), origin_s))
    assert [each.status().cause for each in monitors.values()] == ["match"] * 2


def test_another_monitors_motion_is_a_replay_once_it_is_old_or_taken(auth, clock):
    first, looping, late = (auth.monitor(USER) for _ in range(3))
    motion = wearer(41, take=1)
    first.push(motion)
    assert looping.push(joined(motion.slice(0, 40), motion)).cause == "replay"
    clock.now_s += 91
    assert late.push(motion).cause == "replay"


def test_a_window_is_scored_outside_the_transaction_and_again_if_the_user_changed(
    auth, open_auth, trusted, monkeypatch
):
    other, scorings = open_auth(), []

    def score_window(*arguments, original=session.score_window):
        # On SQLite this write would wait for a transaction of the monitor's until it timed out.
        if not scorings:
            other.enroll(USER, wearer(take=7), add=True)
        scorings.append(original(*arguments).evidence.score)
        return original(*arguments)

    monkeypatch.setattr(session, "score_window", score_window)
    assert trusted.push(wearer(51, take=1).slice(41)).state == "trusted"
    assert len(set(scorings)) == len(scorings) == 2


def test_only_another_factor_ends_a_step_up(auth, trusted):
    trusted.push(stranger(70, at=40))
    assert trusted.push(wearer(61, take=2, at=110)).state == "step_up"
    status = trusted.confirm()
    assert (status.state, status.evidence_age_s) == ("trusted", 0)
    assert auth.enrolment(USER).rejections == 0


def test_new_monitors_share_the_five_guesses_and_preview_nothing(auth):
    unfinished = auth.monitor(USER)
    unfinished.push(stranger(20))
    assert unfinished.flush().suspicion is None
    states = [auth.monitor(USER).push(stranger(31, take=take)).state for take in range(1, 7)]
    assert set(states[:4]) <= {"pending", "step_up"}
    assert states[4:] == ["locked"] * 2
    assert auth.enrolment(USER).rejections == 5


def test_a_lock_is_not_confirmed_away_and_leaves_no_trust(auth, trusted, clock):
    unaware = auth.monitor(USER)
    unaware.confirm()
    lock(auth)
    assert trusted.confirm().state == "locked"
    clock.now_s += 31
    assert trusted.status().state == unaware.status().state == "step_up"


def test_trust_expires_on_the_clock_and_a_clock_set_back_does_not_return_it(trusted, clock):
    clock.now_s += 290
    status = trusted.status()
    assert (status.state, status.evidence_age_s) == ("trusted", pytest.approx(290.95))
    clock.now_s += 10
    assert "expired" in trusted.status().reason
    clock.now_s -= 200
    assert trusted.status().state == "pending"


def test_trust_expires_in_a_stream_of_unusable_motion_and_can_be_regained(auth, open_auth):
    monitor = open_auth(trust_s=45).monitor(USER)
    assert monitor.push(joined(wearer(40, take=1), resting("still", 40))).state == "trusted"
    assert monitor.push(resting("still", 20, at=80)).state == "pending"
    assert monitor.push(wearer(41, take=2, at=100)).state == "trusted"


def test_trust_drops_when_the_watch_leaves_the_wrist(trusted):
    status = trusted.push(resting("off-wrist", 21, at=40))
    assert (status.state, "off the wrist" in status.reason) == ("pending", True)


def test_a_stream_that_falls_behind_gives_no_fresh_trust(trusted, clock):
    clock.now_s += 1000
    status = trusted.push(wearer(61, take=2, at=40))
    assert status.state == "pending"
    assert status.evidence_age_s > 900


def test_a_chunk_from_the_future_only_shortens_trust(trusted):
    assert trusted.push(wearer(1, take=2, at=86400)).state == "pending"


def test_on_a_shared_clock_old_motion_gives_no_trust_and_future_motion_is_refused(auth, clock):
    monitor = auth.monitor(USER, shared_clock=True)
    assert monitor.push(wearer(41, take=1, at=clock() - 3600)).state == "pending"
    with pytest.raises(InputError, match="ahead of the clock"):
        monitor.push(wearer(41, take=2, at=clock()))
    assert monitor.push(wearer(51, take=3, at=clock() - 50)).state == "trusted"


def test_a_confirmation_before_the_first_chunk_ages_on_the_clock(auth, clock):
    monitor = auth.monitor(USER)
    monitor.confirm()
    clock.now_s += 200
    assert monitor.push(resting("still", 1, at=5)).evidence_age_s == pytest.approx(200)
    clock.now_s += 101
    assert monitor.status().state == "pending"


def test_replayed_motion_asks_for_another_factor(auth, trusted):
    assert "replay" in auth.verify(USER, wearer(take=1)).reason
    once = wearer(10, take=2)
    for replay in (wearer(41, take=0), wearer(41, take=1), joined(*[once] * 4)):
        status = auth.monitor(USER).push(replay)
        assert (status.state, "replay" in status.reason) == ("step_up", True)


def test_a_stream_without_the_enrolled_gyroscope_stays_pending(auth):
    status = auth.monitor(USER).push(without_gyroscope(wearer(41, take=1)))
    assert (status.state, "gyroscope" in status.reason) == ("pending", True)


def test_chunking_never_changes_the_result(open_auth):
    auth, stream = open_auth(), joined(wearer(50, take=1), lookalike(11))
    seconds = [stream.slice(start, start + 1) for start in range(61)]
    samples = [stream.slice(index / 20, (index + 1) / 20) for index in range(760, 820)]
    chunkings = {
        "whole": [stream],
        "single samples": [stream.slice(0, 38), *samples, stream.slice(41)],
        "late": seconds[1:20] + seconds[:1] + seconds[20:35] + seconds[36:] + seconds[35:36],
        "repeated": [stream.slice(0, 45), stream.slice(20, 55), stream, stream.slice(0, 30)],
    }
    results = []
    for user, chunks in chunkings.items():
        auth.enroll(user, wearer(60, take=0))
        monitor = auth.monitor(user)
        results.append([monitor.push(chunk) for chunk in chunks][-1])
    assert results[0].suspicion > 0
    assert results == [results[0]] * len(chunkings)


def test_flushing_judges_the_last_window(auth):
    monitor = auth.monitor(USER)
    assert monitor.push(wearer(30, take=1)).state == "pending"
    assert monitor.flush().state == "trusted"


@pytest.mark.parametrize("saved_at_s", [15, 45, 55])
def test_a_resumed_monitor_carries_on_as_if_never_stopped(auth, open_auth, saved_at_s):
    stream = joined(resting("still", 20), wearer(40, take=1), lookalike(11))
    unbroken = open_auth(replay_guard=False).monitor(USER).push(stream)
    first = auth.monitor(USER)
    first.push(stream.slice(0, saved_at_s))
    assert open_auth().monitor(USER, first.save()).push(stream.slice(saved_at_s)) == unbroken
    assert unbroken.state == "trusted"


def test_a_saved_state_carries_trust_once(auth, trusted):
    older, saved = trusted.save(), trusted.save()
    states = [auth.monitor(USER, each).status().state for each in (older, saved, saved)]
    assert states == ["step_up", "trusted", "step_up"]


def test_a_saved_state_is_stale_once_the_watch_came_off(auth, trusted):
    saved = trusted.save()
    trusted.push(resting("off-wrist", 21, at=40))
    assert auth.monitor(USER, saved).status().state == "step_up"


def test_a_saved_state_outlives_neither_its_trust_nor_a_lock(auth, trusted, clock):
    other = auth.monitor(USER)
    other.confirm()
    saved, other_saved = trusted.save(), other.save()
    clock.now_s += 301
    assert auth.monitor(USER, saved).status().state == "pending"
    lock(auth)
    assert auth.monitor(USER, other_saved).status().state == "locked"


def test_a_saved_state_opens_only_unchanged_and_for_its_user(auth, trusted):
    auth.enroll("user-2", stranger(60))
    saved = trusted.save()
    for user, state in (("user-2", saved), (USER, saved[:-1]), (USER, b"")):
        with pytest.raises(StorageError, match="start afresh"):
            auth.monitor(user, state)
    with pytest.raises(InputError, match="bytes"):
        auth.monitor(USER, "text")


def test_trust_does_not_pass_to_a_new_enrolment(auth, trusted):
    auth.enroll(USER, stranger(60), replace=True)
    assert trusted.status().state == "step_up"
    trusted.confirm()
    auth.delete(USER)
    with pytest.raises(UnknownUserError):
        trusted.status()
    auth.enroll(USER, stranger(60))
    assert trusted.status().state == "step_up"


def test_a_failed_write_leaves_no_trust(auth, monkeypatch):
    def fail_to_clear(self, lockout):
        if monitor._progress.detector.state == "trusted":
            raise StorageError("The disk is full.")

    monitor = auth.monitor(USER)
    monkeypatch.setattr(HeldWearer, "put_lockout", fail_to_clear)
    with pytest.raises(StorageError):
        monitor.push(wearer(41, take=1))
    assert monitor.status().state == "step_up"


def test_a_restarted_clock_ends_trust_and_the_new_motion_is_judged(auth, clock):
    monitor = auth.monitor(USER)
    assert monitor.push(wearer(41, take=1, at=60)).state == "trusted"
    saved = monitor.save()
    clock.now_s += 10
    status = monitor.push(wearer(10, take=2))
    assert (status.state, "restarted" in status.reason) == ("pending", True)
    assert status.evidence_age_s == pytest.approx(10.95)
    assert auth.monitor(USER, saved).status().state == "step_up"
    assert monitor.push(wearer(31, take=3, at=10)).state == "trusted"
    assert monitor.push(stranger(71)).state in ("step_up", "locked")
    assert monitor.push(wearer(41, take=4)).state in ("step_up", "locked")


def test_a_restart_does_not_let_a_replay_in(trusted):
    assert "replay" in trusted.push(wearer(41, take=1, at=-100)).reason


@pytest.mark.parametrize("seconds", [1, 10])
def test_chunks_that_each_start_at_zero_are_named(auth, seconds):
    monitor = auth.monitor(USER)
    statuses = [monitor.push(wearer(seconds, take=take)) for take in range(1, 9)]
    assert "one clock" in statuses[-1].reason


def test_old_repeats_change_nothing_and_late_chunks_leave_trust(auth):
    monitor, stream = auth.monitor(USER), wearer(101, take=1)
    monitor.push(stream.slice(0, 12))
    status = monitor.push(stream.slice(18))
    monitor = auth.monitor(USER, monitor.save())
    assert monitor.push(stream.slice(0, 5)) == monitor.push(stream.slice(18)) == status
    status = monitor.push(stream.slice(12, 18))
    assert (status.state, "too late" in status.reason) == ("trusted", True)
    assert monitor.push(stream) == status


def test_a_gyroscope_that_stops_is_named(trusted):
    status = trusted.push(without_gyroscope(stranger(60, at=41)))
    assert "gyroscope" in status.reason


@pytest.mark.parametrize("sends_zeros", [False, True])
def test_three_axes_take_over_where_the_policy_allows(open_auth, sends_zeros):
    auth, rest = open_auth(allow_accelerometer_only=True), stranger(101, at=40)
    rest = replace(rest, gyro=rest.gyro * 0) if sends_zeros else without_gyroscope(rest)
    results = []
    for user, size_s in (("whole", 101), ("pieces", 7)):
        auth.enroll(user, wearer(60, take=0))
        monitor = auth.monitor(user)
        monitor.push(wearer(40, take=1))
        statuses = [monitor.push(rest.slice(at, at + size_s)) for at in range(0, 101, size_s)]
        results.append(statuses[-1])
    assert results[0] == results[1]
    assert results[0].state == "step_up"


def test_a_dead_gyroscope_counts_only_where_it_is_needed(auth, open_auth):
    probe = wearer(41, take=1)
    probe = replace(probe, gyro_time=probe.time[:20], gyro=probe.gyro[:20])
    decision = auth.verify(USER, probe)
    assert (decision.outcome, "gyroscope" in decision.reason) == ("inconclusive", True)
    assert open_auth(allow_accelerometer_only=True).verify(USER, probe).outcome == "accept"
    auth.enroll("user-2", without_gyroscope(wearer(60, take=0)))
    assert auth.monitor("user-2").push(probe).state == "trusted"


@pytest.mark.parametrize(("every", "unit"), [(4, 1), (1, 1000)], ids=["5 Hz", "milliseconds"])
def test_a_stream_with_too_few_samples_is_told_so(auth, every, unit):
    motion, monitor = wearer(41, take=1), auth.monitor(USER)
    rows = slice(None, None, every)
    chunk = Recording.from_arrays(motion.time[rows] * unit, motion.accel[rows], motion.gyro[rows])
    assert "samples a second" in monitor.push(chunk).reason
    assert "samples a second" in monitor.flush().reason


def test_a_window_is_read_for_and_checked_once(trusted, monkeypatch):
    calls = Counter()
    for name in (
        "enrollment.store.Store.load",
        "biowatch.auth.store.wearer.Template.from_bytes",
        "biowatch.auth.monitor.window.find_faults",
        "biowatch.auth.monitor.window.Analysis",
    ):

        def counted(*arguments, name=name, original=resolve_name(name)):  # noqa: B008
            calls[name.rpartition(".")[2]] += 1
            return original(*arguments)

        monkeypatch.setattr(name, counted)
    assert trusted.push(wearer(51, take=1).slice(41)).state == "trusted"
    assert calls == dict.fromkeys(("load", "from_bytes", "find_faults", "Analysis"), 1)


def test_times_too_large_to_step_through_are_refused(auth):
    with pytest.raises(InputError, match="in seconds"):
        auth.monitor(USER).push(Recording.from_arrays([1e18], [[0, 0, 9.8]]))
