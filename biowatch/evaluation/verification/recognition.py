"""How well the gate names unseen people's activities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from biowatch.evaluation.estimates import Estimate
from biowatch.evaluation.verification.folds import Fold
from biowatch.matching.activities import PASSIVE, UNKNOWN
from biowatch.metrics import macro_f1


@dataclass(frozen=True)
class RecognitionRates:
    """Of single windows.

    `accuracy` and `macro_f1` take each window's likeliest activity. `macro_f1_abstaining` counts
    "unknown" as a miss, and `abstention` is its share among the active activities' windows.
    """

    accuracy: Estimate
    macro_f1: Estimate
    macro_f1_abstaining: Estimate
    abstention: Estimate


def recognition_rates(folds: Sequence[Fold]) -> RecognitionRates:
    names, truth, likeliest, gated = np.concatenate([fold.recognised for fold in folds], axis=1)
    person, people = np.searchsorted(folds[0].everybody, names), len(folds[0].everybody)

    def mean(values: np.ndarray, among: np.ndarray) -> Estimate:
        return Estimate.of(lambda w: float(np.average(values, weights=w[person] * among)), people)

    def f1(predicted: np.ndarray) -> Estimate:
        # As integers, because resampling sorts the labels hundreds of times.
        true, said = np.unique([truth, predicted], return_inverse=True)[1].reshape(2, -1)
        return Estimate.of(lambda w: macro_f1(true, said, weights=w[person]), people)

    return RecognitionRates(
        accuracy=mean(truth == likeliest, np.ones(len(truth))),
        macro_f1=f1(likeliest),
        macro_f1_abstaining=f1(gated),
        abstention=mean(gated == UNKNOWN, ~np.isin(truth, list(PASSIVE))),
    )
