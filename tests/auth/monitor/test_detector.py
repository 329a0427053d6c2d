import math

import pytest
from scipy.optimize import brentq

import biowatch
from biowatch import Policy
from biowatch.auth.lockout import Lockout
from biowatch.auth.monitor.detector import PROBE_WINDOWS, Detector
from biowatch.auth.verify.decision import decide
from biowatch.auth.verify.scoring import Evidence


class Run:
    def __init__(self, policy=None, lockout=None):
        self.calibration = biowatch.load_model().for_channels(6).calibration
        self.policy, self.lockout = policy or Policy(), lockout or Lockout()
        self.detector, self.time_s = Detector(), 0.0

    def evidence(self, score):
        return Evidence(score, {min(self.calibration.suitable): 1.0})

    def feed(self, score, windows=1):
        for _ in range(windows):
            self.time_s += 10
            self.lockout = self.detector.observe(
                self.evidence(score), self.time_s, self.calibration, self.policy, self.lockout, 0
            )
        return self.detector.state

    def windows_to_alarm(self):
        return next(count for count in range(1, 99) if self.feed(-3) == "step_up")

    def score_with_lead(self, lead):
        """The window score with which a probe beats its threshold by `lead`."""

        def excess(score):
            probe = decide([self.evidence(score)] * PROBE_WINDOWS, self.calibration, self.policy)
            return probe.score - probe.threshold - lead

        return brentq(excess, -20, 50)


def test_a_long_genuine_history_does_not_slow_the_alarm():
    brief, long = Run(), Run()
    assert brief.feed(20, 3) == long.feed(20, 1000) == "trusted"
    assert brief.windows_to_alarm() == long.windows_to_alarm() <= 6


def test_more_sensitivity_raises_the_alarm_sooner():
    assert Run(Policy(sensitivity=2)).windows_to_alarm() < Run().windows_to_alarm()


def test_one_terrible_window_is_forgiven_but_an_invalid_score_is_not():
    run = Run()
    run.feed(20, 3)
    assert run.feed(-1000) == "trusted"
    assert run.feed(math.nan) == "step_up"


def test_no_motion_ends_a_step_up():
    run = Run()
    run.windows_to_alarm()
    assert run.feed(20, 50) == "step_up"


@pytest.mark.parametrize("earlier_probes", [0, 1, 9])
def test_each_probe_needs_more_than_the_one_before(earlier_probes):
    needed = math.log((earlier_probes + 1) * (earlier_probes + 2))
    short, enough = (Run(lockout=Lockout(probes=earlier_probes)) for _ in range(2))
    assert short.feed(short.score_with_lead(needed - 0.01), 3) == "pending"
    assert short.lockout == Lockout(probes=earlier_probes + 1)
    assert enough.feed(enough.score_with_lead(needed + 0.01), 3) == "trusted"
    assert enough.lockout == Lockout()


def test_scores_that_never_support_the_wearer_let_trust_expire():
    run = Run()
    run.feed(20, 3)
    assert run.feed(0.5, 30) == "trusted"
    assert run.feed(0.5) == "pending"


@pytest.mark.parametrize("last_score", [-1000, 0.4])
def test_a_probe_must_end_with_a_window_that_supports_the_wearer(last_score):
    run = Run()
    run.feed(50, 2)
    assert run.feed(last_score) == "pending"
    assert (run.detector.evidence_s, run.lockout) == (None, Lockout(probes=1))
    run.feed(last_score)
    assert run.feed(50, 2) == "trusted"
    assert run.detector.evidence_s == run.time_s


@pytest.mark.parametrize(("gap_s", "state"), [(60, "trusted"), (70, "pending"), (280, "pending")])
def test_a_probe_does_not_straddle_a_long_gap(gap_s, state):
    run = Run()
    run.feed(50, 2)
    run.time_s += gap_s
    assert run.feed(50) == state
    assert run.feed(50, 2) == "trusted"
