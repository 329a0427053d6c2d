"""How evidence adds up over time and over activities, and whether the ratios are true."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from benchmarks.accuracy.wearing import POINT
from biowatch import Policy
from biowatch.evaluation.estimates import mean_eer
from biowatch.evaluation.report.tables import table
from biowatch.evaluation.verification.end_to_end import end_to_end
from biowatch.evaluation.verification.folds import Fold
from biowatch.evaluation.verification.ungated import active, compare
from biowatch.matching.fusion import fused
from biowatch.metrics import cllr
from biowatch.training.calibration import fit_line
from biowatch.training.trials import Trials

_DRAWS = 30


def operating_points(folds: Sequence[Fold]) -> str:
    """Other policies than the default, through the gate, for 30 s probes."""
    policies = {
        "far=0.05": Policy(far=0.05),
        "eer=True": Policy(eer=True),
        "frr=0.05": Policy(frr=0.05),
        "frr=0.02": Policy(frr=0.02),
    }
    rates = {name: end_to_end(folds, policy).probes[1] for name, policy in policies.items()}
    rows = ([name, probe.far, probe.rejected] for name, probe in rates.items())
    return table(["Policy", "FAR, same activity", "Wearer rejected"], *rows)


def study(folds: Sequence[Fold]) -> str:
    comparisons = active([item for fold in folds for item in compare(fold, POINT)])
    pairs, rng, rows = defaultdict(list), np.random.default_rng(0), []
    for item in comparisons:
        pairs[item.enrolled, item.probed].append(item.scores)

    def mixed(activities: list[np.ndarray], windows: int) -> float:
        chosen = rng.permutation(len(activities))[:windows]
        return fused(np.array([rng.choice(activities[index]) for index in chosen]))

    for windows in (1, 2, 3, 6):
        successive = [item.trials(windows) for item in comparisons]
        spread = [
            Trials.between(*pair, np.array([mixed(scores, windows) for _ in range(_DRAWS)]))
            for pair, scores in pairs.items()
        ]
        row = [windows]
        for trials in map(Trials.joined, (successive, spread)):
            row += [mean_eer([trials], len(folds[0].everybody)), f"{fit_line(trials)[0]:.1f}"]
        rows.append(row)
    single = Trials.joined([item.trials() for item in comparisons])
    cost = cllr(single.genuine.score, single.impostor.score)
    header = ["Windows", "One activity: EER", "Weight", "Each from another: EER", "Weight"]
    slope, offset = fit_line(single)
    return (
        f"{table(header, *rows)}\n\nOne window: Cllr {cost:.2f}; the line that would recalibrate "
        f"the test scores has slope {slope:.2f} and offset {offset:.2f}."
    )
