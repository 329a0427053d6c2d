"""From the evidence of a probe's windows to a `Decision`. Nothing here is stored."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import dropwhile
from statistics import fmean
from typing import NamedTuple, NoReturn, Self

import numpy as np

from biowatch.auth.lockout import Lockout
from biowatch.auth.policy import Policy
from biowatch.auth.verify.scoring import Evidence
from biowatch.causes import Cause, Reason
from biowatch.matching.calibration import Calibration, OperatingPoint
from biowatch.matching.fusion import (
    ENDING_MARGIN,
    ENDING_WINDOWS,
    LATER_PART_MARGIN,
    WINDOW_MARGIN,
    independent_windows,
    probe_score,
)


class Outcome(StrEnum):
    """Only `accept` lets a wearer in. `inconclusive` means that too little could be scored."""

    ACCEPT = "accept"
    REJECT = "reject"
    INCONCLUSIVE = "inconclusive"
    LOCKED = "locked"


@dataclass(frozen=True)
class Decision:
    """An `outcome` and its `reason`, for which `cause` is a stable word.

    `score` is the natural log-likelihood ratio of the `windows` that were scored, which showed
    `activities`. A probe is accepted if it reaches `threshold`. If only a part of the probe fell
    short, both are that part's. They are None if it is inconclusive, and for a replay.
    `locked_for_s` is what is left of a lock, also of one that this probe began.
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


class _Check(NamedTuple):
    score: float
    threshold: float


def decide(evidence: Sequence[Evidence], calibration: Calibration, policy: Policy) -> Decision:
    """Judge a probe by the evidence of each 10 s of it, in order.

    An accept speaks for the whole, for the last two thirds, for the last 30 s, for most single
    windows and for the last one. No score has a say in whether a probe is inconclusive.
    """
    whole = decide_whole(evidence, calibration, policy)
    if whole.outcome == Outcome.INCONCLUSIVE:
        return whole
    # Motion before the first scored window must not draw the later part out beyond two windows.
    begun = list(dropwhile(lambda item: item.score is None, evidence))
    count = max(_two_thirds(begun), min(_two_thirds(evidence), 2))
    later, ending = begun[-count:], begun[-ENDING_WINDOWS:]
    if not _scored(shorter := min(later, ending, key=len)):
        return _inconclusive("The end of the probe has no usable window", shorter)
    if whole.outcome == Outcome.REJECT:
        return whole
    point = policy.operating_point
    windows = [_check([item], calibration, point, WINDOW_MARGIN) for item in _scored(begun)]
    checks = (
        _check(_scored(later), calibration, point, LATER_PART_MARGIN),
        _check(_scored(ending), calibration, point, ENDING_MARGIN),
        sorted(windows, key=lambda each: each.score - each.threshold)[(len(windows) - 1) // 2],
        windows[-1],
    )
    for score, threshold in checks:
        if not score >= threshold:
            reason = "Only a part of the motion matched the enrolled wearer."
            failed = replace(whole, score=score, threshold=threshold)
            return replace(failed, outcome=Outcome.REJECT, reason=reason, cause=Cause.MISMATCH)
    return whole


def decide_whole(
    evidence: Sequence[Evidence], calibration: Calibration, policy: Policy
) -> Decision:
    """Judge by the fused score alone, as thresholds are calibrated. It is no authentication."""
    if not (scored := _scored(evidence)):
        return _inconclusive("No usable window", evidence)
    windows, (score, threshold) = len(scored), _check(scored, calibration, policy.operating_point)
    activities = tuple(name for name, _ in Counter(item.activity for item in scored).most_common())
    motion = f"{windows * 10} s of {', '.join(activities)}"
    if not np.isfinite(np.array([*(item.score for item in scored), threshold], float)).all():
        reason = f"{motion} gave no valid score."
        return Decision(Outcome.REJECT, reason, windows=windows, cause=Cause.INVALID_SCORE)
    if score >= threshold:
        outcome, cause, verb = Outcome.ACCEPT, Cause.MATCH, "matched"
    else:
        outcome, cause, verb = Outcome.REJECT, Cause.MISMATCH, "did not match"
    reason = f"{motion} {verb} the enrolled wearer."
    return Decision(outcome, reason, score, threshold, windows, activities, cause)


def _two_thirds(evidence: Sequence[Evidence]) -> int:
    return round(2 * len(evidence) / 3)


def _scored(evidence: Sequence[Evidence]) -> list[Evidence]:
    return [item for item in evidence if item.score is not None]


def _check(
    scored: Sequence[Evidence], calibration: Calibration, point: OperatingPoint, margin: float = 0
) -> _Check:
    scores = np.array([item.score for item in scored], dtype=np.float64)
    threshold = fmean(
        item.threshold(calibration, point, len(scored)) - margin * item.scale(calibration)
        for item in scored
    )
    independent = independent_windows(len(scored), calibration.correlation)
    return _Check(float(probe_score(scores, calibration.correlation)), independent * threshold)


def _inconclusive(lack: str, evidence: Sequence[Evidence]) -> Decision:
    reasons = Counter(item.reason for item in evidence if item.reason).most_common(2)
    text = f"{lack}: {'; '.join(reason.text for reason, _ in reasons)}."
    return Decision(Outcome.INCONCLUSIVE, text, cause=reasons[0][0].cause)
