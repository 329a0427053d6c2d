"""Whether a window is like the motion that the model was trained on."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from biowatch.features.motion import Floats
from biowatch.matching.activities import EATING

UNFAMILIAR = "the motion is unlike any activity that the model knows"
MIN_PROBABILITY = 0.5


def is_familiar(
    probabilities: Floats,
    activities: tuple[str, ...],
    outlier_log_odds: Floats,
    distance: Floats,
    outlier_limit: float,
    distance_limits: Mapping[str, float],
) -> NDArray[np.bool_]:
    """Whether each window is like the training people's, and its kind of activity is clear."""
    likeliest = probabilities.argmax(axis=1)
    limits = [distance_limits.get(activities[column], np.inf) for column in likeliest.tolist()]
    alike = confusable(activities)[likeliest]
    return np.asarray(
        (outlier_log_odds <= outlier_limit)
        & (distance <= limits)
        & ((probabilities * alike).sum(axis=1) >= MIN_PROBABILITY)
    )


@cache
def confusable(activities: tuple[str, ...]) -> NDArray[np.bool_]:
    """A square matrix that marks each activity with itself and those it is often taken for."""
    eating = np.array([activity in EATING for activity in activities])
    return np.asarray(np.eye(len(activities), dtype=np.bool_) | np.outer(eating, eating))
