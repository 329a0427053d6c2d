"""`Tally`: false accepts at several thresholds, and how far their rate can be trusted.

Pairs that share a person are not independent, so the standard error is the jackknife's, which
leaves out one person at a time.
"""

import numpy as np
from numpy.typing import NDArray

from biowatch.auth.fleet.cohort import Scores
from biowatch.matching.fusion import fused

_NORMAL_95 = 1.96


def probes_of(scores: Scores, windows: int) -> Scores:
    """The fused scores (templates, people, probes) of runs of that many windows."""
    return fused(scores.reshape(*scores.shape[:2], -1, windows))


class Tally:
    """It counts at each of the rising `thresholds`. Nobody may be in two of the added blocks."""

    def __init__(self, thresholds: Scores) -> None:
        self.thresholds = thresholds
        self.people = self.pairs = self._trials = 0
        self._errors = np.zeros(len(thresholds))
        # Over people: their errors squared, errors times trials, and trials squared.
        self._products = np.zeros((3, len(thresholds)))

    def add(self, probes: Scores, compared: NDArray[np.bool_]) -> None:
        """Count the `probes` (templates, people, n) of the pairs that are `compared` both ways."""
        people, levels = len(probes), len(self.thresholds) + 1
        # A NaN sorts last, so it counts as an accept and can only raise a threshold.
        reached = self.thresholds.searchsorted(probes[compared], side="right")
        cells = np.concatenate([who[:, None] * levels + reached for who in compared.nonzero()])
        counts = np.bincount(cells.ravel(), minlength=people * levels).reshape(people, levels)
        trials = counts.sum(axis=1, keepdims=True).astype(np.float64)
        errors = trials - counts.cumsum(axis=1)[:, :-1]
        self.people += int(compared.any(axis=1).sum())
        self.pairs += int(compared.sum()) // 2
        self._trials += reached.size
        self._errors += errors.sum(axis=0) / 2
        for row, product in enumerate((errors**2, errors * trials, trials**2)):
            self._products[row] += product.sum(axis=0)

    @property
    def rate(self) -> Scores:
        return self._errors / self._trials

    @property
    def standard_error(self) -> Scores:
        squares = self._products[0] - 2 * self.rate * self._products[1]
        squares += self.rate**2 * self._products[2]
        # Leaving a person out also takes their share of the trials away.
        jackknife = (self.people - 1) * self.people / max(self.people - 2, 1) ** 2
        return np.asarray(np.sqrt(jackknife * np.maximum(squares, 0)) / self._trials)

    def interval(self) -> tuple[Scores, Scores]:
        """Wilson's, at 95%, for as many independent trials as would give that standard error."""
        rate, variance = self.rate, np.maximum(self.standard_error**2, 1e-30)
        trials = np.minimum(rate * (1 - rate) / variance, self.pairs)
        trials = np.where((rate > 0) & (rate < 1), trials, self.pairs)
        pull = _NORMAL_95**2 / trials
        reach = np.sqrt(pull * rate * (1 - rate) + pull**2 / 4)
        low, high = ((rate + pull / 2 + side * reach) / (1 + pull) for side in (-1, 1))
        return np.clip(low, 0, rate), np.clip(high, rate, 1)
