"""An accept speaks for the whole probe and for its end."""

from dataclasses import replace

import numpy as np
import pytest

import biowatch
from biowatch import InputError, Policy, Recording
from biowatch.auth.verify.decision import decide, decide_whole
from biowatch.auth.verify.scoring import Evidence
from biowatch.causes import Cause, Reason
from tests.auth.people import USER, joined, lookalike, resting, stranger, wearer, without_gyroscope


@pytest.mark.parametrize("other", [stranger, lookalike])
def test_ten_seconds_of_the_wearer_do_not_carry_twenty_of_somebody_else(auth, other):
    decision = auth.verify(USER, joined(wearer(10, take=1), other(20)))
    assert decision.outcome == "reject"
    assert decision.score < decision.threshold


def test_a_probe_whose_end_is_not_scored_is_inconclusive_whoever_began_it(auth):
    own = wearer(60, take=1)
    probes = {
        "still": joined(wearer(10, take=1), resting("still", 20)),
        "off_wrist": joined(stranger(60), resting("off-wrist", 30)),
        "gyroscope_silent": replace(own, gyro_time=own.time[:600], gyro=own.gyro[:600]),
        "gap": Recording.from_arrays(np.append(own.time[:-1], 1e5), own.accel, own.gyro),
    }
    for cause, probe in probes.items():
        decision = auth.verify(USER, probe)
        assert (decision.outcome, decision.cause, decision.score) == ("inconclusive", cause, None)
    assert auth.enrolment(USER).rejections == 0
    assert auth.verify(USER, joined(own, resting("still", 15))).outcome == "accept"


def outcomes(pattern):
    """W is the wearer's window, S a stranger's, s one that nearly passes, and . is not scored."""
    calibration, policy = biowatch.load_model().for_channels(6).calibration, Policy()
    shares = {min(calibration.suitable): 1.0}
    bar = Evidence(0, shares).threshold(calibration, policy.operating_point, 2)
    windows = {
        "W": Evidence(bar + 30, shares),
        "S": Evidence(bar - 8, shares),
        "s": Evidence(bar - 1, shares),
        ".": Evidence(None, reason=Reason(Cause.STILL, "still")),
    }
    evidence = [windows[letter] for letter in pattern]
    return [judge(evidence, calibration, policy).outcome for judge in (decide_whole, decide)]


@pytest.mark.parametrize(
    "pattern", ["Wss", "Ws.", "W.s", "....Wss", "WWssss", "SSW", "SSWSW", "WWS", "WWWWWWWWWSSs"]
)
def test_a_part_that_is_not_the_wearers_rejects_what_the_whole_would_pass(pattern):
    assert outcomes(pattern) == ["accept", "reject"]


@pytest.mark.parametrize("pattern", ["W", "WSW", "SWW", "WWs", "WW.", "..W", "WWWW.."])
def test_a_stray_window_or_a_short_pause_costs_the_wearer_nothing(pattern):
    assert outcomes(pattern) == ["accept", "accept"]


def test_a_user_whom_the_policy_could_never_verify_is_told_at_enrolment(auth, open_auth):
    model = biowatch.load_model("wisdm-1")
    picky = open_auth(model, frr=0.015)
    alone = without_gyroscope(wearer(60, take=0))
    with pytest.raises(InputError, match=r"accelerometer alone.*lowest that it supports"):
        picky.enroll("user-2", alone)
    assert picky.users() == [USER]
    open_auth(model).enroll("user-2", alone)
    for use in (picky.monitor, lambda user: picky.verify(user, wearer(take=1))):
        with pytest.raises(InputError, match="accelerometer alone"):
            use("user-2")
