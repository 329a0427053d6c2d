from dataclasses import replace

import pytest

import biowatch
from biowatch import Authenticator, InputError, ModelError, Policy
from tests.auth.people import (
    USER,
    activity,
    files_in,
    joined,
    resting,
    stranger,
    wearer,
    without_gyroscope,
)


def seconds(enrolment):
    return enrolment.activities[activity()].seconds


def test_the_report_says_what_is_still_needed_until_the_minute_is_full(open_auth):
    auth = open_auth()
    report = auth.enroll(USER, wearer(20, take=0), activity())
    progress = report.activities[activity()]
    assert (progress.seconds, progress.to_minimum_s, progress.to_full_s) == (20, 10, 40)
    assert not report.ready
    decision = auth.verify(USER, wearer(take=9))
    assert (decision.outcome, "incomplete" in decision.reason) == ("inconclusive", True)
    with pytest.raises(InputError, match="Add to their enrolment"):
        auth.monitor(USER)

    report = auth.enroll(USER, [wearer(20, take=1), wearer(20, take=2)], activity(), add=True)
    assert (report.ready, report.activities[activity()].to_full_s) == (True, 0)
    assert auth.enrolment(USER) == report
    assert auth.verify(USER, wearer(take=9)).outcome == "accept"


def test_skipped_motion_is_explained(open_auth):
    report = open_auth().enroll(USER, [wearer(60, take=0), resting("still"), wearer(4, take=1)])
    assert report.ready
    assert "too still" in str(report.skipped)
    assert "at least 10 s" in str(report.skipped)


@pytest.mark.parametrize("unusable", [lambda: resting("still"), lambda: wearer(4, take=0)])
def test_nothing_usable_makes_not_even_a_store(open_auth, home, unusable):
    with pytest.raises(InputError, match="Nothing could be enrolled"):
        open_auth().enroll(USER, unusable())
    assert not home.exists()


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (lambda: {"recording": wearer(take=1)}, "already enrolled"),
        (lambda: {"recording": wearer(take=1), "add": True, "replace": True}, "only one"),
        (lambda: {"recording": resting("still"), "replace": True}, "too still"),
        (lambda: {"recording": wearer(20, take=1), "replace": True}, "was kept"),
        (lambda: {"recording": wearer(60, take=0), "add": True}, "same motion"),
        (lambda: {"recording": wearer(60, take=0).slice(7.3), "add": True}, "same motion"),
        (lambda: {"recording": without_gyroscope(wearer(take=1)), "add": True}, "both sensors"),
        (lambda: {"recording": wearer(take=1), "activity": "sitting", "add": True}, "Choose one"),
        (lambda: {"recording": "walk.csv", "add": True}, "biowatch.read"),
        (lambda: {"recording": [], "add": True}, "No recording"),
    ],
)
def test_a_refused_enrolment_changes_nothing(auth, home, arguments, remedy):
    before = files_in(home)
    with pytest.raises(InputError, match=remedy):
        auth.enroll(USER, **arguments())
    assert files_in(home) == before


def test_motion_given_twice_in_one_call_counts_once(open_auth):
    auth, part = open_auth(), wearer(30, take=0)
    assert seconds(auth.enroll("two files", [part, part], activity())) == 30
    assert seconds(auth.enroll("one looped file", joined(part, part), activity())) <= 35


def test_replacing_forgets_the_earlier_wearer(auth):
    assert seconds(auth.enroll(USER, stranger(40), activity(), replace=True)) == 40
    assert auth.verify(USER, wearer(take=1)).outcome == "reject"
    assert auth.verify(USER, stranger(take=1)).outcome == "accept"
    assert auth.enroll(USER, wearer(60, take=0), replace=True).ready


def test_an_accelerometer_only_user_stays_so(open_auth):
    auth = open_auth()
    auth.enroll(USER, without_gyroscope(wearer(take=0)), activity())
    report = auth.enroll(USER, wearer(take=1), activity(), add=True)
    assert (report.gyroscope, seconds(report)) == (False, 60)
    assert "gyroscope is left out" in str(report.skipped)
    assert auth.verify(USER, wearer(take=2)).outcome == "accept"
    assert auth.monitor(USER).push(wearer(41, take=3)).state == "trusted"


def test_another_models_templates_never_accept_and_are_never_lost(auth, open_auth):
    model = biowatch.load_model()
    newer = open_auth(replace(model, id="another-model"))
    for use in (lambda: newer.verify(USER, wearer(take=1)), lambda: newer.monitor(USER)):
        with pytest.raises(ModelError, match=model.id):
            use()
    assert "another model" in newer.identify(wearer(take=1)).reason
    assert not newer.enrolment(USER).ready
    assert newer.enroll(USER, wearer(60, take=0), replace=True).other_models == (model.id,)
    assert newer.verify(USER, wearer(take=1)).outcome == "accept"
    assert auth.verify(USER, wearer(take=2)).outcome == "accept"


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (lambda: {"policy": Policy(far=1e-7)}, "lowest that it supports"),
        (lambda: {"policy": Policy(activities=["sitting"])}, "Choose"),
        (lambda: {"policy": Policy(activities=["flying"])}, "flying"),
        (lambda: {"policy": Policy(activities=3)}, "list of names"),
        (lambda: {"policy": Policy(replay_guard=None)}, "True or False"),
        (lambda: {"policy": Policy(trust_s=float("nan"))}, "finite"),
        (lambda: {"policy": 0.01}, "Policy"),
        (lambda: {"model": "no-such-folder"}, "is no model"),
        (lambda: {"model": 3}, "Model"),
        (lambda: {"clock": 3}, "function"),
    ],
)
def test_bad_settings_are_refused_at_once(arguments, remedy):
    with pytest.raises(InputError, match=remedy):
        Authenticator(**arguments())


def test_adaptation_is_opt_in_bounded_and_can_be_undone(auth, open_auth):
    with pytest.raises(InputError, match="allow_adaptation"):
        auth.adapt(USER, wearer(take=1))
    adaptive, probe = open_auth(allow_adaptation=True), wearer(take=9)

    def score():
        return adaptive.identify(probe).ranking[0].score

    before = score()
    assert adaptive.verify(USER, probe).outcome == "accept"
    assert score() == before
    progress = adaptive.adapt(USER, probe).activities[activity()]
    assert (progress.seconds, progress.adapted_s) == (60, 30)
    assert score() > before
    with pytest.raises(InputError, match="same motion"):
        adaptive.adapt(USER, probe)

    adaptive.adapt(USER, wearer(90, take=2))
    # Two minutes of adaptation weigh as half of the minute that was enrolled.
    assert adaptive._registry.read(USER).adapted()[activity()].seconds == 60 + 30
    adaptive.undo_adaptation(USER)
    assert score() == before


@pytest.mark.parametrize("motion", [stranger, lambda: resting("still")])
def test_adaptation_refuses_a_stranger_and_stillness(auth, open_auth, home, motion):
    before = files_in(home)
    with pytest.raises(InputError, match=r"too unlike|too still"):
        open_auth(allow_adaptation=True).adapt(USER, motion())
    assert files_in(home) == before
