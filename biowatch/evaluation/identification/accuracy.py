"""How often each variant of closed-set identification names the right person."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import starmap

import numpy as np
from numpy.typing import NDArray

from biowatch.evaluation.estimates import Estimate
from biowatch.evaluation.identification.grid import Answers, Runs, Variant
from biowatch.metrics import macro_f1

_RANKS = 10


@dataclass(frozen=True)
class ActivityAccuracy:
    """Over the tested windows of all folds. `by_rank` is rank-k accuracy, from k = 1."""

    people: int
    windows: int
    accuracy: Estimate
    macro_f1: float
    by_fold: tuple[float, ...]
    by_rank: tuple[float, ...]


@dataclass(frozen=True)
class RunAccuracy:
    """`accuracy`, `macro_f1` and `by_rank` are means over the activities."""

    split: str
    method: str
    sensors: str
    accuracy: Estimate
    macro_f1: float
    by_rank: tuple[float, ...]
    by_person: Mapping[str, float]
    activities: Mapping[str, ActivityAccuracy]


def accuracies(runs: Runs, everybody: Sequence[str]) -> list[RunAccuracy]:
    """A tie for the first place counts as a miss."""

    def measure(variant: Variant, folds: Mapping[str, Sequence[Answers]]) -> RunAccuracy:
        pooled = {activity: _joined(answers) for activity, answers in folds.items()}
        counts = np.array([_counts(answers, everybody) for answers in pooled.values()])
        activities = {
            activity: ActivityAccuracy(
                people=len(set(answers.person)),
                windows=len(answers.person),
                accuracy=_mean_accuracy(own[None]),
                macro_f1=macro_f1(answers.person, answers.named),
                by_fold=tuple(float(np.mean(fold.rank == 1)) for fold in folds[activity]),
                by_rank=tuple(float(np.mean(answers.rank <= k + 1)) for k in range(_RANKS)),
            )
            for (activity, answers), own in zip(pooled.items(), counts, strict=True)
        }
        right, tested = counts.sum(axis=0)
        return RunAccuracy(
            variant.split,
            variant.method,
            variant.sensors,
            accuracy=_mean_accuracy(counts),
            macro_f1=float(np.mean([each.macro_f1 for each in activities.values()])),
            by_rank=tuple(np.mean([e.by_rank for e in activities.values()], axis=0).tolist()),
            by_person={
                everybody[i]: float(right[i] / tested[i]) for i in np.flatnonzero(tested).tolist()
            },
            activities=activities,
        )

    return list(starmap(measure, runs.items()))


def _joined(folds: Sequence[Answers]) -> Answers:
    columns = ("person", "named", "rank")
    return Answers(*(np.concatenate([getattr(fold, name) for fold in folds]) for name in columns))


def _counts(answers: Answers, everybody: Sequence[str]) -> list[NDArray[np.intp]]:
    """Each person's windows that were named rightly, and all of them."""
    who = np.searchsorted(everybody, answers.person)
    return [np.bincount(part, minlength=len(everybody)) for part in (who[answers.rank == 1], who)]


def _mean_accuracy(counts: NDArray[np.intp]) -> Estimate:
    """From the `_counts` (activities, 2, people)."""
    right, tested = counts[:, 0], counts[:, 1]
    return Estimate.of(lambda w: float(np.mean((right @ w) / (tested @ w))), counts.shape[2])
