"""What lies behind the headline: people, lengths, calibration and the gate's confusions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biowatch.evaluation.estimates import Estimate, mean_eer
from biowatch.evaluation.verification.folds import Fold
from biowatch.evaluation.verification.ungated import (
    Comparison,
    active,
    by_activity,
    compare,
    margins_of,
)
from biowatch.matching.calibration import OperatingPoint
from biowatch.metrics import cllr, confusion_matrix, min_cllr
from biowatch.training.trials import Trials, window_count

_LENGTHS_S = (10, 20, 30, 60, 120, 300)
_LONGEST_PROBE_S = 60


@dataclass(frozen=True)
class PersonRates:
    """`far_as_wearer` is of others' probes against them, `far_as_impostor` of theirs on others."""

    probes: int
    frr: float
    far_as_wearer: float
    far_as_impostor: float


@dataclass(frozen=True)
class AtLength:
    seconds: int
    eer: Estimate


@dataclass(frozen=True)
class Costs:
    """Of single windows' scores, taken as log-likelihood ratios."""

    cllr: float
    min_cllr: float


@dataclass(frozen=True)
class Details:
    """Of the active activities. `confusion` counts all windows by true, then named activity."""

    by_person: Mapping[str, PersonRates]
    by_probe_length: tuple[AtLength, ...]
    by_enrolment_length: tuple[AtLength, ...]
    calibration: Costs
    confusion: Mapping[str, Mapping[str, int]]


def details(
    folds: Sequence[Fold], comparisons: Sequence[Comparison], point: OperatingPoint
) -> Details:
    plan, everybody, comparisons = folds[0].plan, folds[0].everybody, active(comparisons)

    def eer(items: Sequence[Comparison], windows: int | None = None) -> Estimate | None:
        return mean_eer(by_activity(items, windows).values(), len(everybody))

    probes = {*(length for length in _LENGTHS_S if length <= _LONGEST_PROBE_S), plan.probe_s}
    enrolments = {
        length: eer(active([c for f in folds for c in compare(f, point, enrolment_s=length)]))
        for length in _LENGTHS_S
        if length < plan.enrolment_s
    }
    windows = Trials.joined([item.trials(1) for item in comparisons])
    scores = windows.genuine.score, windows.impostor.score
    return Details(
        by_person=_by_person(margins_of(comparisons), everybody),
        by_probe_length=_measured({s: eer(comparisons, window_count(s)) for s in probes}),
        by_enrolment_length=_measured(enrolments | {plan.enrolment_s: eer(comparisons)}),
        calibration=Costs(cllr(*scores), min_cllr(*scores)),
        confusion=_confusion(folds),
    )


def _measured(eers: Mapping[int, Estimate | None]) -> tuple[AtLength, ...]:
    return tuple(AtLength(seconds, eer) for seconds in sorted(eers) if (eer := eers[seconds]))


def _by_person(margins: Trials, everybody: Sequence[str]) -> dict[str, PersonRates]:
    genuine, impostor = margins.genuine, margins.impostor
    return {
        everybody[who]: PersonRates(
            probes=int((genuine.enrolled == who).sum()),
            frr=float(np.mean(genuine.score[genuine.enrolled == who] < 0)),
            far_as_wearer=float(np.mean(impostor.score[impostor.enrolled == who] >= 0)),
            far_as_impostor=float(np.mean(impostor.score[impostor.probed == who] >= 0)),
        )
        for who in np.unique(genuine.enrolled)
    }


def _confusion(folds: Sequence[Fold]) -> dict[str, dict[str, int]]:
    _, truth, _, gated = np.concatenate([fold.recognised for fold in folds], axis=1)
    counts, labels = confusion_matrix(truth, gated)
    return {
        true: {named: count for named, count in zip(labels.tolist(), row, strict=True) if count}
        for true, row in zip(labels.tolist(), counts.tolist(), strict=True)
        if any(row)
    }
