"""From the evidence of a probe's windows to a `Decision`. Nothing here is stored."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import fmean
from typing import NoReturn, Self

import numpy as np

from biowatch.auth.lockout import Lockout
from biowatch.auth.policy import Policy
from biowatch.auth.verify.scoring import Evidence
from biowatch.causes import Cause, Reason
from biowatch.matching.calibration import Calibration
from biowatch.matching.fusion import independent_windows, probe_score


class Outcome(StrEnum):
    """Only `accept` lets a wearer in. `inconclusive` means that no window could be scored."""

    ACCEPT = "accept"
    REJECT = "reject"
    INCONCLUSIVE = "inconclusive"
    LOCKED = "locked"


@dataclass(frozen=True)
class Decision:
    """An `outcome` and its `reason`, for which `cause` is a stable word.

    `score` is the natural log-likelihood ratio of the `windows` that were scored, which showed
    `activities`. A probe is accepted if it reaches `threshold`. Both are None if no window was,
    and for a replay. `locked_for_s` is what is left of a lock, also of one that this probe began.
    """

    outcome: Outcome
    reason: str
    score: float | None = None
    threshold: float | None = None
    windows: int = 0
    activities: tuple[str, ...] = ()
    cause: Cause | None = None
    locked_for_s: float = 0.0

    @classmethod
    def of(cls, outcome: Outcome, reason: Reason) -> Self:
        return cls(outcome, reason.text, cause=reason.cause)

    @classmethod
    def locked(cls, lockout: Lockout, now_s: float) -> Self:
        text, left_s = lockout.describe(now_s), lockout.remaining_s(now_s)
        return cls(Outcome.LOCKED, text, cause=Cause.LOCKED, locked_for_s=left_s)

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "A Decision is neither true nor false. Test `decision.outcome == Outcome.ACCEPT`."
        )


def decide(evidence: Sequence[Evidence], calibration: Calibration, policy: Policy) -> Decision:
    """Combine the windows of one probe, of which there is at least one."""
    scored = [item for item in evidence if item.score is not None]
    if not scored:
        reasons = Counter(item.reason for item in evidence if item.reason).most_common(2)
        text = f"No usable window: {'; '.join(reason.text for reason, _ in reasons)}."
        return Decision(Outcome.INCONCLUSIVE, text, cause=reasons[0][0].cause)
    windows, point = len(scored), policy.operating_point
    independent = independent_windows(windows, calibration.correlation)
    scores = np.array([item.score for item in scored], dtype=np.float64)
    score = float(probe_score(scores, calibration.correlation))
    threshold = independent * fmean(item.threshold(calibration, point, windows) for item in scored)
    activities = tuple(name for name, _ in Counter(item.activity for item in scored).most_common())
    motion = f"{windows * 10} s of {', '.join(activities)}"
    if not all(map(math.isfinite, [*scores.tolist(), threshold])):
        return Decision(
            Outcome.REJECT,
            f"{motion} gave no valid score.",
            windows=windows,
            cause=Cause.INVALID_SCORE,
        )
    if score >= threshold:
        outcome, cause, reason = (
            Outcome.ACCEPT,
            Cause.MATCH,
            f"{motion} matched the enrolled wearer.",
        )
    else:
        outcome, cause, reason = (
            Outcome.REJECT,
            Cause.MISMATCH,
            f"{motion} did not match the enrolled wearer.",
        )
    return Decision(outcome, reason, score, threshold, windows, activities, cause)
