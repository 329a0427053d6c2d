"""How far apart genuine and impostor scores lie, whatever the threshold."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from biowatch.metrics.checks import checked_scores, checked_weights
from biowatch.metrics.rates import UNWEIGHTED, ScoreCurve, Weights
from biowatch.metrics.tally import Tally

_Weighed = tuple[NDArray[np.float64], NDArray[np.float64] | None]


def auc(genuine: ArrayLike, impostor: ArrayLike, *, weights: Weights = UNWEIGHTED) -> float:
    """The area under the ROC: the chance that a genuine score is above an impostor score.

    A tie counts half. Below 0.5, the scores are probably distances.
    """
    return auc_of(ScoreCurve(genuine, impostor).tally(*weights))


def d_prime(genuine: ArrayLike, impostor: ArrayLike, *, weights: Weights = UNWEIGHTED) -> float:
    """The genuine mean less the impostor mean, over the root of the mean of their variances.

    It is negative where impostors score higher. Variances divide by n. Where neither kind
    varies it is 0 for equal scores, and otherwise infinite.
    """
    kinds = _weighed(genuine, impostor, weights)
    # Some matchers mark a failure with the largest float, whose square would overflow.
    scale = max(np.abs(scores).max() for scores, _ in kinds) or 1.0
    (high, first), (low, second) = (_moments(scores / scale, weight) for scores, weight in kinds)
    if not first + second:
        return 0.0 if high == low else math.copysign(math.inf, high - low)
    return (high - low) / math.sqrt((first + second) / 2)


def cllr(genuine: ArrayLike, impostor: ArrayLike, *, weights: Weights = UNWEIGHTED) -> float:
    """The cost in bits of taking the scores as natural log-likelihood ratios for the wearer.

    0 is perfect, and scores that are all 0 cost 1. For other kinds of score use `min_cllr`.
    """
    costs = [
        np.average(np.logaddexp(0, sign * scores), weights=weight)
        for sign, (scores, weight) in zip(
            (-1, 1), _weighed(genuine, impostor, weights), strict=True
        )
    ]
    return float(sum(costs)) / math.log(4)


def min_cllr(genuine: ArrayLike, impostor: ArrayLike, *, weights: Weights = UNWEIGHTED) -> float:
    """`cllr` after the best calibration under which a higher score never means a lower ratio.

    Tied scores get one ratio. Constant or reversed scores cost 1.
    """
    return min_cllr_of(ScoreCurve(genuine, impostor).tally(*weights))


def auc_of(tally: Tally) -> float:
    genuine, impostor = tally.steps()
    return min(float((genuine * (impostor.cumsum() - impostor / 2)).sum()), 1.0)


def min_cllr_of(tally: Tally) -> float:
    from scipy.optimize import isotonic_regression
    from scipy.special import xlogy

    genuine, impostor = tally.steps()
    weighed = (genuine > 0) | (impostor > 0)
    genuine, impostor = genuine[weighed], impostor[weighed]
    both = genuine + impostor
    starts = isotonic_regression(genuine / both, weights=both).blocks[:-1]
    pooled = np.array([np.add.reduceat(kind, starts) for kind in (genuine, impostor)])
    return abs(float(xlogy(pooled, pooled / pooled.sum(axis=0)).sum())) / math.log(4)


def _weighed(genuine: ArrayLike, impostor: ArrayLike, weights: Weights) -> list[_Weighed]:
    kinds = checked_scores("genuine", genuine), checked_scores("impostor", impostor)
    return [(s, checked_weights(w, len(s))) for s, w in zip(kinds, weights, strict=True)]


def _moments(
    scores: NDArray[np.float64], weights: NDArray[np.float64] | None
) -> tuple[float, float]:
    # Measured from one of them, constant scores have a variance of exactly 0.
    offsets = scores - scores[0]
    mean = np.average(offsets, weights=weights)
    offsets -= mean
    return float(scores[0] + mean), float(np.average(offsets**2, weights=weights))
