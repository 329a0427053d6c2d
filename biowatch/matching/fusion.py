"""How the scores of a probe's windows combine into one. Thresholds are calibrated on the result."""

import math

import numpy as np
from numpy.typing import NDArray

# The share of a wearer's windows that is taken to be a stray: a pause, a turn, a scratch.
STRAY_SHARE = 0.25
# So a few good windows can carry a probe, and its parts are checked too. A part may fall short of
# its own threshold by a margin, whose exponential is about how much more often a stranger passes.
LATER_PART_MARGIN = math.log(1.5)
ENDING_MARGIN = math.log(3)
WINDOW_MARGIN = math.log(20)
ENDING_WINDOWS = 3


def fused(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean of a probe's log-likelihood ratios, which lie along the last axis.

    Among several windows any one may be a stray. That bounds what it can say against the wearer,
    and adds nothing to what a lucky window says for an impostor.
    """
    if scores.shape[-1] > 1:
        scores = np.logaddexp(scores + np.log1p(-STRAY_SHARE), np.log(STRAY_SHARE))
    return np.asarray(scores.mean(axis=-1))


def independent_windows(windows: int, correlation: float) -> float:
    """How many independent windows would hold as much evidence as these correlated ones."""
    return windows / (1 + (windows - 1) * correlation)


def probe_score(scores: NDArray[np.float64], correlation: float) -> NDArray[np.float64]:
    """The log-likelihood ratio of a whole probe, from its scored windows' along the last axis."""
    return independent_windows(scores.shape[-1], correlation) * fused(scores)
