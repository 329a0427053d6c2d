"""Which of a wearer's templates, if any, each window is scored against."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from biowatch.causes import Cause, Reason
from biowatch.features.motion import Floats
from biowatch.matching.calibration import Calibration
from biowatch.matching.gate.familiarity import UNFAMILIAR, confusable
from biowatch.preprocessing.quality import Fault

# A confusable activity stays a candidate down to this probability.
MIN_CANDIDATE_PROBABILITY = 0.05


class Routing(NamedTuple):
    """Each template's `shares` (n, activities) in each window, and `reasons` where it has none.

    A row sums to one, or to zero where the gate abstains. A reason is the end of a sentence.
    """

    shares: NDArray[np.float64]
    reasons: list[Reason | None]

    @property
    def admits(self) -> NDArray[np.bool_]:
        """Whether each window is scored."""
        return np.asarray(self.shares.any(axis=1))

    @property
    def columns(self) -> list[int]:
        """The activities that have a share in some window."""
        return [column for column, total in enumerate(self.shares.sum(axis=0).tolist()) if total]

    def mix(self, scores: Mapping[int, NDArray[np.float64]]) -> NDArray[np.float64]:
        """One score for each window (..., n), from those (..., n) of each of `columns`.

        Where the activity is in doubt, the candidates' likelihood ratios are averaged by their
        probability, so that a wrong label cannot outvote the right template.
        """
        mixed = np.full(len(self.shares), -np.inf)
        for column, own in scores.items():
            share = self.shares[:, column]
            weighted = np.where(share > 0, own + np.log(share + (share == 0)), -np.inf)
            mixed = np.logaddexp(mixed, weighted)
        return mixed


def route(
    probabilities: Floats,
    activities: tuple[str, ...],
    problems: NDArray[np.str_],
    calibration: Calibration,
    *,
    admitted: frozenset[str],
    enrolled: Collection[str],
) -> Routing:
    """Share each window without `problems` among its admitted and enrolled candidates."""

    def reason(row: int) -> Reason:
        activity = activities[probabilities[row].argmax()]
        if problem := str(problems[row]):
            return problem_reason(problem)
        if activity not in admitted:
            return unadmitted_reason(activity, calibration)
        return Reason(Cause.ACTIVITY_NOT_ENROLLED, f"the wearer has not enrolled {activity}")

    usable = admitted.intersection(enrolled)
    allowed = candidates(probabilities, activities) & [name in usable for name in activities]
    allowed &= (problems == "")[:, None]
    shares = np.where(allowed, probabilities.astype(np.float64), 0)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)
    totals = shares.sum(axis=1).tolist()
    return Routing(shares, [None if total else reason(row) for row, total in enumerate(totals)])


def candidates(probabilities: Floats, activities: tuple[str, ...]) -> NDArray[np.bool_]:
    """For each window (n, activities): its likeliest activity, and any that it may well be."""
    alike = confusable(activities)[probabilities.argmax(axis=1)]
    return np.asarray(alike & (probabilities >= MIN_CANDIDATE_PROBABILITY))


def problem_reason(problem: str) -> Reason:
    """One of an analysis's `problems` or `faults`, with its cause."""
    cause = Cause.UNFAMILIAR_MOTION if problem == UNFAMILIAR else Cause[Fault(problem).name]
    return Reason(cause, str(problem))


def unadmitted_reason(activity: str, calibration: Calibration) -> Reason:
    if activity in calibration.suitable:
        return Reason(Cause.ACTIVITY_NOT_ADMITTED, f"the policy does not admit {activity}")
    return Reason(Cause.UNSUITABLE_ACTIVITY, f"{activity} does not tell people apart well enough")
