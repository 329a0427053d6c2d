"""`Detector`: from one window's evidence after another to trust or alarm. Nothing here is stored.

Trust is gained by probes of 30 s, each judged as in `verify`. It is lost by a cumulative sum of
evidence against the wearer, which stops at zero, so that a long genuine history buys no delay.
"""

import math
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from biowatch.auth.lockout import Lockout
from biowatch.auth.policy import Policy
from biowatch.auth.verify.decision import decide
from biowatch.auth.verify.scoring import Evidence
from biowatch.causes import Cause, Reason
from biowatch.matching.calibration import Calibration
from biowatch.preprocessing.resampling import WINDOW_S

PROBE_WINDOWS = 3
# After this long with nothing scored, the watch may be on another wrist, so a probe starts again.
_MAX_PROBE_GAP_S = 60.0
# What a window with each log-likelihood ratio adds to the sum, with straight lines between and
# no more beyond. A wearer's own scores have a heavy low tail, and successive windows share most
# of their error, so how many are low counts for more than how low they are.
_SCORES = (-6.0, -4.0, 0.25, 1.5)
_STEPS = (1.5, 1.0, 1.0, -4.0)
_ALARM_LEVEL = 5.5

_WAITING = Reason(Cause.WAITING, "Waiting for 30 s of usable motion.")
_EXPIRED = Reason(Cause.EXPIRED, "Trust expired, because no recent motion supports it.")
_RESTARTED = Reason(
    Cause.CLOCK_RESTARTED,
    "The stream's clock restarted, so trust must be gained again. Keep all chunks on one clock.",
)


class State(StrEnum):
    """Only `trusted` lets a wearer go on. `step_up` asks for another factor."""

    PENDING = "pending"
    TRUSTED = "trusted"
    STEP_UP = "step_up"
    LOCKED = "locked"


@dataclass(repr=False)
class Detector:
    """Times are the stream's. `state` is never locked: that is the `Lockout`'s to say.

    `evidence_s` is when the wearer was last supported, `scored_s` when a window was last scored,
    and `suspicion` the cumulative sum as a share of the alarm level. `setback` is why trust was
    lost, and `remark` what could not be judged since the last scored window.
    """

    state: State = State.PENDING
    reason: Reason = _WAITING
    suspicion: float = 0.0
    evidence_s: float | None = None
    scored_s: float | None = None
    probe: list[Evidence] = field(default_factory=list)
    axes: int | None = None
    setback: Reason | None = None
    remark: Reason | None = None

    def at(self, time_s: float, policy: Policy) -> tuple[State, Reason]:
        """The state and its reason, if nothing more is learned until `time_s`."""
        if self._has_expired(time_s, policy):
            state, parts = State.PENDING, [_EXPIRED, self.remark]
        else:
            state, parts = self.state, [self.setback, self.reason, self.remark]
        shown = [part for part in parts if part]
        # What the app can mend comes first, but nothing hides why a step-up is needed.
        lead = shown[0] if state == State.STEP_UP else self.remark or shown[0]
        return state, Reason(lead.cause, " ".join(map(str, shown)))

    def trust(self, time_s: float, reason: Reason) -> None:
        self._become(State.TRUSTED, reason)
        self.suspicion, self.evidence_s = 0.0, time_s

    def step_up(self, reason: Reason) -> None:
        """Only `trust` from outside ends this state, so waiting gives an impostor nothing."""
        self._become(State.STEP_UP, Reason(reason.cause, f"{reason} Ask for another factor."))

    def restart(self) -> None:
        """The stream's times begin anew. Suspicion and a step-up outlast that."""
        self.scored_s = None
        if self.state != State.STEP_UP:
            self._become(State.PENDING, _WAITING, _RESTARTED)

    def use_axes(self, axes: int) -> None:
        """Each set of sensors has its own thresholds, so a probe cannot mix them."""
        if axes != self.axes:
            self.axes, self.probe = axes, []

    def abstain(self, reason: Reason, end_s: float, policy: Policy) -> None:
        """Note a window that was dropped, or that the gate did not score."""
        self._expire(end_s, policy)
        if self.state != State.STEP_UP and reason.cause == Cause.OFF_WRIST:
            self._become(State.PENDING, Reason(reason.cause, f"{reason.text.capitalize()}."))
        else:
            self.remark = Reason(reason.cause, f"The last window was not usable: {reason}.")

    def observe(
        self,
        evidence: Evidence,
        end_s: float,
        calibration: Calibration,
        policy: Policy,
        lockout: Lockout,
        now_s: float,
    ) -> Lockout:
        """Weigh a scored window, and return the user's lockout as it must be stored."""
        self._expire(end_s, policy)
        self.remark = None
        gap_s = 0.0 if self.scored_s is None else end_s - WINDOW_S - self.scored_s
        if gap_s > min(_MAX_PROBE_GAP_S, policy.trust_s):
            self.probe = []
        self.scored_s = end_s
        step = _step(evidence.score)
        self.suspicion = max(self.suspicion + step * policy.sensitivity / _ALARM_LEVEL, 0.0)
        if self.suspicion >= 1:
            self.suspicion = 0.0
            self.step_up(
                Reason(Cause.MISMATCH, "The recent motion does not match the enrolled wearer.")
            )
            return lockout.rejected(now_s)
        if self.state == State.TRUSTED and step < 0:
            self.evidence_s = max(end_s, self.evidence_s or end_s)
            self.reason = Reason(Cause.MATCH, "The recent motion matches the enrolled wearer.")
        elif self.state == State.PENDING:
            self.probe.append(evidence)
            if len(self.probe) == PROBE_WINDOWS:
                return self._judge_probe(end_s, calibration, policy, lockout, now_s)
            self.reason = _WAITING
        return lockout

    def _judge_probe(
        self, end_s: float, calibration: Calibration, policy: Policy, lockout: Lockout, now_s: float
    ) -> Lockout:
        # Fusion forgives one stray window, but the last may be the first of another person. Trust
        # is dated from it, so it must support the wearer by itself.
        ends_in_support = _step(self.probe[-1].score) < 0
        decision, self.probe = decide(self.probe, calibration, policy), []
        score, threshold, lockout = decision.score, decision.threshold, lockout.probed()
        # A wearer whose scores are merely weak is not guessing, and must not be locked out.
        if score is None or threshold is None or score < min(threshold, 0):
            self.reason = Reason(Cause.MISMATCH, f"{decision.reason} Waiting for more.")
            return lockout.rejected(now_s)
        # The user's nth probe, in whichever monitor, spends 1 / (n (n + 1)) of the false accept
        # rate. These shares sum to one, however often an impostor tries.
        if ends_in_support and score >= threshold + math.log(lockout.probes * (lockout.probes + 1)):
            self.trust(end_s, Reason(Cause.MATCH, decision.reason))
            return lockout.cleared()
        self.reason = Reason(
            Cause.WEAK_MATCH, "The motion does not match clearly enough yet. Waiting for more."
        )
        return lockout

    def _has_expired(self, time_s: float, policy: Policy) -> bool:
        is_recent = self.evidence_s is not None and time_s - self.evidence_s <= policy.trust_s
        return self.state == State.TRUSTED and not is_recent

    def _expire(self, time_s: float, policy: Policy) -> None:
        if self._has_expired(time_s, policy):
            self._become(State.PENDING, _WAITING, _EXPIRED)

    def _become(self, state: State, reason: Reason, setback: Reason | None = None) -> None:
        self.state, self.reason, self.probe = state, reason, []
        self.setback, self.remark = setback, None


def _step(score: float | None) -> float:
    if score is None or not math.isfinite(score):
        return math.inf
    return float(np.interp(score, _SCORES, _STEPS))
