"""The paper's tests: squeeze-and-excitation against none, and each method and sensor set."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biowatch.evaluation.identification.accuracy import RunAccuracy
from biowatch.metrics import friedman_aligned_ranks, wilcoxon_test

# With fewer blocks, two runs cannot differ at the 5% level by Wilcoxon's test.
_MIN_BLOCKS = 6


@dataclass(frozen=True)
class Contrast:
    """Runs that differ in one thing, with the other (`fixed`) and the `split` the same.

    Blocks are the folds of one `activity`, or of all where that is None. `wilcoxon_p_value` is of
    resnet-se against resnet, where both are among the runs.
    """

    split: str
    fixed: str
    activity: str | None
    blocks: int
    statistic: float
    p_value: float
    mean_ranks: Mapping[str, float]
    best: str
    finner_p_values: Mapping[str, float]
    wilcoxon_p_value: float | None


def contrasts(runs: Sequence[RunAccuracy]) -> list[Contrast]:
    groups: dict[tuple[str, str], dict[str, RunAccuracy]] = defaultdict(dict)
    for run in runs:
        groups[run.split, run.sensors][run.method] = run
    for run in runs:
        groups[run.split, run.method][run.sensors] = run
    return [
        contrast
        for (split, fixed), rivals in groups.items()
        if len(rivals) > 1
        for contrast in _between(rivals, split, fixed)
    ]


def _between(rivals: Mapping[str, RunAccuracy], split: str, fixed: str) -> Iterator[Contrast]:
    activities = list(next(iter(rivals.values())).activities)
    for activity in (None, *activities):
        chosen = activities if activity is None else [activity]
        results = {
            name: np.concatenate([run.activities[each].by_fold for each in chosen])
            for name, run in rivals.items()
        }
        if (blocks := len(next(iter(results.values())))) >= _MIN_BLOCKS:
            pair = [results[name] for name in ("resnet-se", "resnet") if name in results]
            excitation = wilcoxon_test(*pair) if len(pair) == 2 else None
            test = friedman_aligned_ranks(results)
            yield Contrast(split, fixed, activity, blocks, *test, excitation)
