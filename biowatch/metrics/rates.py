"""Error rates from genuine and impostor scores.

A higher score means more likely the wearer, and a score at or above the threshold is accepted.
Every function takes the genuine scores before the impostor scores.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from biowatch.metrics.checks import checked_scores, checked_weights
from biowatch.metrics.tally import Tally

# A weight for each genuine trial and for each impostor trial. None weighs them all alike.
Weights = tuple[ArrayLike | None, ArrayLike | None]
UNWEIGHTED: Weights = (None, None)


class ErrorRates(NamedTuple):
    far: float
    frr: float


class Curve(NamedTuple):
    far: NDArray[np.float64]
    frr: NDArray[np.float64]
    thresholds: NDArray[np.float64]


class ScoreCurve:
    """Scores sorted once, so that rates under many weightings of the trials are cheap."""

    def __init__(self, genuine: ArrayLike, impostor: ArrayLike) -> None:
        genuine, impostor = checked_scores("genuine", genuine), checked_scores("impostor", impostor)
        self._scores, self._split = np.concatenate([genuine, impostor]), len(genuine)
        self._counts = _count(self._scores, genuine)
        self.thresholds = self._counts.thresholds

    def tally(
        self, genuine_weights: ArrayLike | None = None, impostor_weights: ArrayLike | None = None
    ) -> Tally:
        """The trials below each of `thresholds`: every distinct score, and one above them all."""
        return Tally(
            self.thresholds,
            self._below(slice(self._split), genuine_weights, self._counts.genuine),
            self._below(slice(self._split, None), impostor_weights, self._counts.impostor),
        )

    def rates(
        self, genuine_weights: ArrayLike | None = None, impostor_weights: ArrayLike | None = None
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """FAR and FRR at each of `thresholds`."""
        return self.tally(genuine_weights, impostor_weights).rates()

    def equal_error(
        self, genuine_weights: ArrayLike | None = None, impostor_weights: ArrayLike | None = None
    ) -> tuple[float, float]:
        """The EER and its threshold: the mean of FAR and FRR where they are closest.

        Of equally close thresholds the highest is taken, which favours security.
        """
        return self.tally(genuine_weights, impostor_weights).equal_error()

    def _below(self, kind: slice, weights: ArrayLike | None, counts: NDArray[Any]) -> NDArray[Any]:
        if weights is None:
            return counts
        rejected_from = self._rejected_from[kind]
        weights = checked_weights(weights, len(rejected_from))
        return np.bincount(rejected_from, weights, minlength=len(self.thresholds)).cumsum()

    @cached_property
    def _rejected_from(self) -> NDArray[np.intp]:
        # Only weights need each trial's place, and finding it costs several plain sorts.
        return np.unique(self._scores, return_inverse=True)[1] + 1


def error_rates(
    genuine: ArrayLike, impostor: ArrayLike, threshold: float, *, weights: Weights = UNWEIGHTED
) -> ErrorRates:
    """The FAR and FRR of accepting every score at or above `threshold`."""
    tally = ScoreCurve(genuine, impostor).tally(*weights)
    index = tally.index_of(threshold)
    return ErrorRates(tally.far(index), tally.frr(index))


def equal_error_rate(
    genuine: ArrayLike, impostor: ArrayLike, *, weights: Weights = UNWEIGHTED
) -> float:
    """The mean of FAR and FRR at the threshold where they are closest.

    Scores at or above a threshold are accepted, and of equally close thresholds the highest is
    taken. Nothing is interpolated. Scores that are all the same give 0.5.
    """
    return ScoreCurve(genuine, impostor).equal_error(*weights)[0]


def roc_curve(genuine: ArrayLike, impostor: ArrayLike, *, weights: Weights = UNWEIGHTED) -> Curve:
    """FAR, FRR and thresholds, rising through each distinct score to one above them all.

    Scores at or above a threshold are accepted, so the curve runs from (1, 0) to (0, 1).
    """
    curve = ScoreCurve(genuine, impostor)
    return Curve(*curve.rates(*weights), curve.thresholds)


def det_curve(genuine: ArrayLike, impostor: ArrayLike, *, weights: Weights = UNWEIGHTED) -> Curve:
    """`roc_curve` with both rates as normal deviates, on which Gaussian scores give a line.

    Points with a rate of 0 or 1 lie at infinity and are left out, which may leave none.
    """
    from scipy.special import ndtri  # The Authenticator imports this package, and needs no SciPy.

    far, frr, thresholds = roc_curve(genuine, impostor, weights=weights)
    finite = (far > 0) & (far < 1) & (frr > 0) & (frr < 1)
    return Curve(ndtri(far[finite]), ndtri(frr[finite]), thresholds[finite])


def _count(scores: NDArray[np.float64], genuine: NDArray[np.float64]) -> Tally:
    ordered = np.append(scores, np.nextafter(scores.max(), np.inf))
    ordered.sort()
    below = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
    ordered = ordered[below]
    # Sorted, the searches run through memory in order, which is many times as fast.
    places = np.searchsorted(ordered, np.sort(genuine), side="right")
    genuine_below = np.bincount(places, minlength=len(ordered))
    np.cumsum(genuine_below, out=genuine_below)
    below -= genuine_below
    return Tally(ordered, genuine_below, below)
