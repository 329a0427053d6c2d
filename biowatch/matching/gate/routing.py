"""The gate: which of a wearer's templates, if any, each window is scored against.

It never looks at a score. If it did, an impostor's failures could pass as abstentions, which do
not count towards a lockout.
"""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from biowatch.matching.analysis import Survey, confusable
from biowatch.matching.calibration import Calibration
from biowatch.matching.matcher import Observation

# A confusable activity stays a candidate down to this probability.
MIN_CANDIDATE_PROBABILITY = 0.05


def candidates(observation: Observation) -> NDArray[np.bool_]:
    """For each window (n, activities): its likeliest activity, and any that it may well be."""
    probabilities = observation.probabilities
    alike = confusable(observation.matcher.activities)[probabilities.argmax(axis=1)]
    return np.asarray(alike & (probabilities >= MIN_CANDIDATE_PROBABILITY))


def template_shares(survey: Survey, usable: Collection[str]) -> NDArray[np.float64]:
    """How much each activity's template counts for each window (n, activities).

    A row sums to one, or to zero where the gate abstains. `usable` holds the activities that are
    both admitted and enrolled.
    """
    observation = survey.observation
    allowed = candidates(observation) & [name in usable for name in observation.matcher.activities]
    allowed &= (survey.problems == "")[:, None]
    shares = np.where(allowed, observation.probabilities.astype(np.float64), 0)
    return np.asarray(shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-9))


def abstention_reason(survey: Survey, row: int, admitted: Collection[str]) -> str:
    """Why a window got no share, as the end of a sentence."""
    activity = str(survey.activities[row])
    if problem := str(survey.problems[row]):
        return problem
    if activity not in admitted:
        return unadmitted_reason(activity, survey.model.calibration)
    return f"the wearer has not enrolled {activity}"


def unadmitted_reason(activity: str, calibration: Calibration) -> str:
    if activity in calibration.suitable:
        return f"the policy does not admit {activity}"
    return f"{activity} does not tell people apart well enough"
