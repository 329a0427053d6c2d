"""From a probe's windows and a wearer's templates to a decision. Nothing here is stored."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from biowatch.auth.policy import Policy
from biowatch.auth.verify.decision import Decision, Outcome
from biowatch.matching.analysis import Survey
from biowatch.matching.calibration import Calibration, OperatingPoint, fused
from biowatch.matching.gate.routing import abstention_reason, template_shares
from biowatch.matching.model import Model, clear_placement
from biowatch.matching.template import Template
from biowatch.preprocessing.placement import Placement

_NO_GYROSCOPE = (
    "the wearer enrolled with a gyroscope and its samples are missing or too few (send both "
    "sensors, or allow accelerometer-only probes in the policy)"
)


@dataclass(frozen=True)
class Evidence:
    """One window's log-likelihood ratio and the `shares` of the templates behind it.

    Where the gate abstained, `score` is None and `reason` says why.
    """

    score: float | None
    shares: Mapping[str, float] = field(default_factory=dict)
    reason: str = ""

    @property
    def activity(self) -> str:
        return max(self.shares, key=self.shares.__getitem__)

    def threshold(self, calibration: Calibration, point: OperatingPoint, windows: int) -> float:
        """This window's part in the threshold on the fused score of that many windows."""
        return sum(
            share * calibration.threshold(activity, point, windows)
            for activity, share in self.shares.items()
        )


class Gating(NamedTuple):
    """Each template's `shares` (n, activities) in each window, and `reasons` where it has none."""

    shares: NDArray[np.float64]
    reasons: list[str]

    @classmethod
    def of(cls, survey: Survey, channels: int, enrolled: Collection[str], policy: Policy) -> Self:
        """For a wearer who has `enrolled` those activities with that many axes."""
        matcher, windows = survey.model.matcher, len(survey.windows)
        if channels > matcher.channels and not policy.allow_accelerometer_only:
            return cls(np.zeros((windows, len(matcher.activities))), [_NO_GYROSCOPE] * windows)
        admitted = policy.admitted(survey.model.calibration)
        shares = template_shares(survey, admitted.intersection(enrolled))
        reasons = [
            "" if total else abstention_reason(survey, row, admitted)
            for row, total in enumerate(shares.sum(axis=1).tolist())
        ]
        return cls(shares, reasons)

    @property
    def columns(self) -> list[int]:
        """The activities that have a share in some window."""
        return [column for column, total in enumerate(self.shares.sum(axis=0).tolist()) if total]

    def mix(self, scores: Mapping[int, NDArray[np.float64]]) -> NDArray[np.float64]:
        """One score for each window (..., n), from those (..., n) of each of `columns`.

        Where the activity is in doubt, the candidates' likelihood ratios are averaged by their
        probability, so that a wrong label cannot outvote the right template.
        """
        mixed = np.full(len(self.shares), -np.inf)
        for column, own in scores.items():
            share = self.shares[:, column]
            weighted = np.where(share > 0, own + np.log(share + (share == 0)), -np.inf)
            mixed = np.logaddexp(mixed, weighted)
        return mixed

    def evidence(self, scores: NDArray[np.float64], activities: Sequence[str]) -> list[Evidence]:
        return [
            Evidence(None, reason=reason)
            if reason
            else Evidence(score, {a: s for a, s in zip(activities, shares, strict=True) if s})
            for score, shares, reason in zip(
                scores.tolist(), self.shares.tolist(), self.reasons, strict=True
            )
        ]


def weigh(
    model: Model, templates: Mapping[str, Template], survey: Survey, policy: Policy
) -> list[Evidence]:
    """Each window's evidence that it is the wearer whose `templates` these are, by activity."""
    for template in templates.values():
        model.check_template(template)
    channels = max((template.channels for template in templates.values()), default=3)
    gating, activities = Gating.of(survey, channels, templates, policy), model.activities
    scores = {}
    for column in gating.columns:
        (rows,), scores[column] = gating.shares[:, column].nonzero(), np.zeros(len(survey.windows))
        scores[column][rows] = model.score_rows(templates[activities[column]], survey, rows)
    return gating.evidence(gating.mix(scores), activities)


def probe_score(scores: NDArray[np.float64], calibration: Calibration) -> NDArray[np.float64]:
    """The log-likelihood ratio of a whole probe, from its scored windows' along the last axis."""
    return calibration.independent_windows(scores.shape[-1]) * fused(scores)


def decide(evidence: Sequence[Evidence], calibration: Calibration, policy: Policy) -> Decision:
    """Combine the windows of one probe, of which there is at least one."""
    scored = [item for item in evidence if item.score is not None]
    if not scored:
        reasons = Counter(item.reason for item in evidence).most_common(2)
        reason = f"No usable window: {'; '.join(text for text, _ in reasons)}."
        return Decision(Outcome.INCONCLUSIVE, reason)
    windows, point = len(scored), policy.operating_point
    worth = calibration.independent_windows(windows)
    scores = np.array([item.score for item in scored], dtype=np.float64)
    score = float(probe_score(scores, calibration))
    threshold = worth * fmean(item.threshold(calibration, point, windows) for item in scored)
    activities = tuple(name for name, _ in Counter(item.activity for item in scored).most_common())
    motion = f"{windows * 10} s of {', '.join(activities)}"
    if not all(map(math.isfinite, [*scores.tolist(), threshold])):
        return Decision(Outcome.REJECT, f"{motion} gave no valid score.", windows=windows)
    if score >= threshold:
        outcome, reason = Outcome.ACCEPT, f"{motion} matched the enrolled wearer."
    else:
        outcome, reason = Outcome.REJECT, f"{motion} did not match the enrolled wearer."
    return Decision(outcome, reason, score, threshold, windows, activities)


def placement_change(
    templates: Mapping[str, Template], survey: Survey, evidence: Sequence[Evidence]
) -> Placement:
    """What clearly differs between how the watch is worn now and at enrolment.

    It is judged from the kind of motion alone. The probe is never scored in another placement,
    which would give an impostor four tries and a hint of which one came close.
    """
    scored = [(row, item.activity) for row, item in enumerate(evidence) if item.score is not None]
    if not scored:
        return Placement.USUAL
    activity = Counter(name for _, name in scored).most_common(1)[0][0]
    rows = np.array([row for row, name in scored if name == activity])
    template, now = templates[activity], clear_placement(survey.observation, activity, rows)
    if now is None or not template.placement_is_clear:
        return Placement.USUAL
    return now ^ template.placement
