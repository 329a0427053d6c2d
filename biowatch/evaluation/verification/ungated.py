"""Error rates of the matcher alone: the activity is given, and no window is gated out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biowatch.evaluation.estimates import Estimate, mean_eer, share
from biowatch.evaluation.verification.folds import Fold
from biowatch.matching.activities import PASSIVE
from biowatch.matching.calibration import OperatingPoint
from biowatch.matching.fusion import fused
from biowatch.training.trials import Trials, runs


@dataclass(frozen=True, eq=False)
class Comparison:
    """One person's probes against one template: a log-likelihood ratio for each window.

    A probe is a run of that many `windows`, and `threshold` is for such a probe.
    """

    activity: str
    enrolled: int
    probed: int
    scores: np.ndarray
    threshold: float
    same_side: bool
    windows: int

    def trials(self, windows: int | None = None) -> Trials:
        """Each probe, or each run of that many successive windows."""
        probes = fused(runs(self.scores, windows or self.windows))
        return Trials.between(self.enrolled, self.probed, probes)


@dataclass(frozen=True)
class MatchingRates:
    """All but `eer_30s` are of the plan's probes. FAR and FRR are at the model's own thresholds."""

    eer: Estimate | None
    eer_30s: Estimate | None
    eer_same_side: Estimate | None
    far: Estimate | None
    frr: Estimate | None


def compare(
    fold: Fold, point: OperatingPoint, probed: Fold | None = None, *, enrolment_s: int | None = None
) -> Iterator[Comparison]:
    """Every template against every test person's probes of the same activity.

    `probed` is the same fold with its signal changed, to take the probes from. `enrolment_s`
    shortens the enrolment.
    """
    probes, windows = (probed or fold).probes, fold.plan.probe_windows
    for activity, sessions in fold.sessions.items():
        templates = [fold.template(activity, session, enrolment_s) for session in sessions]
        threshold = probes.model.calibration.threshold(activity, point, windows)
        for owner, template in zip(sessions, templates, strict=True):
            for session, own in zip(sessions, templates, strict=True):
                scores = fold.model.score_rows(template, probes, fold.probes_of(session))
                who = fold.index(owner), fold.index(session)
                same_side = own.mounting == template.mounting
                yield Comparison(activity, *who, scores, threshold, same_side, windows)


def by_activity(comparisons: Sequence[Comparison], windows: int | None = None) -> dict[str, Trials]:
    """The trials of each probe, or of that many successive windows."""
    parts = defaultdict(list)
    for item in comparisons:
        parts[item.activity].append(item.trials(windows))
    return {activity: Trials.joined(found) for activity, found in sorted(parts.items())}


def margins_of(comparisons: Sequence[Comparison]) -> Trials:
    """Each probe's score less its threshold, so that 0 or more is accepted."""
    return Trials.joined(
        [Trials.between(c.enrolled, c.probed, c.trials().score - c.threshold) for c in comparisons]
    )


def matching_rates(comparisons: Sequence[Comparison], people: int) -> MatchingRates:
    """EERs are the mean over the activities in `comparisons`; FAR and FRR pool their trials."""
    same_side = [item for item in comparisons if item.same_side]
    margins = margins_of(comparisons)
    return MatchingRates(
        eer=mean_eer(by_activity(comparisons).values(), people),
        eer_30s=mean_eer(by_activity(comparisons, windows=3).values(), people),
        eer_same_side=mean_eer(by_activity(same_side).values(), people),
        far=share(margins.impostor, margins.impostor.score >= 0, people),
        frr=share(margins.genuine, margins.genuine.score < 0, people),
    )


def per_activity(comparisons: Sequence[Comparison], people: int) -> Mapping[str, MatchingRates]:
    return {
        name: matching_rates([item for item in comparisons if item.activity == name], people)
        for name in sorted({item.activity for item in comparisons})
    }


def active(comparisons: Sequence[Comparison]) -> list[Comparison]:
    return [item for item in comparisons if item.activity not in PASSIVE]
