"""Gate a probe's windows, and score those that pass against a wearer's templates."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from biowatch.auth.policy import Policy
from biowatch.auth.templates import Slot, each_of, slot_of
from biowatch.causes import Cause, Reason
from biowatch.errors import InputError
from biowatch.matching.analysis import Analysis
from biowatch.matching.calibration import Calibration, OperatingPoint
from biowatch.matching.gate.routing import Routing, route
from biowatch.matching.model import Model
from biowatch.matching.template import Template
from biowatch.preprocessing.quality import Fault, signal_faults

_NO_GYROSCOPE = Reason(
    Cause.GYROSCOPE_SILENT,
    "the wearer enrolled with a gyroscope and its samples are missing or too few (send both "
    "sensors, or allow accelerometer-only probes in the policy)",
)
_STUCK_GYROSCOPE = Reason(Cause.GYROSCOPE_SILENT, f"{Fault.STUCK} in the gyroscope")
_SCALE_POINTS = OperatingPoint("far", 0.02), OperatingPoint("far", 0.2)
_LEAST_SCALE = 0.1


@dataclass(frozen=True)
class Evidence:
    """One window's log-likelihood ratio and the `shares` of the templates behind it.

    Where the gate abstained, `score` is None and `reason` says why. A monitor may add the
    `tentative` evidence of such a window, which can end trust and never gives any.
    """

    score: float | None
    shares: Mapping[str, float] = field(default_factory=dict)
    reason: Reason | None = None
    tentative: "Evidence | None" = None

    @property
    def activity(self) -> str:
        return max(self.shares, key=self.shares.__getitem__)

    def threshold(self, calibration: Calibration, point: OperatingPoint, windows: int) -> float:
        """This window's part in the threshold on the fused score of that many windows."""
        return sum(
            share * calibration.threshold(activity, point, windows)
            for activity, share in self.shares.items()
        )

    def scale(self, calibration: Calibration) -> float:
        """What a margin on this window's score is multiplied by."""
        return sum(share * margin_scale(calibration, name) for name, share in self.shares.items())


@lru_cache(maxsize=1024)
def margin_scale(calibration: Calibration, activity: str) -> float:
    """How far the threshold falls for a FAR that is e times as high, and at most 1.

    Margins are stated for 1, which log-likelihood ratios usually reach. Where scores vary with a
    wearer's pace, the calibration draws them all together, and margins must shrink with them.
    """
    try:
        strict, loose = (calibration.threshold(activity, point, 1) for point in _SCALE_POINTS)
    except InputError:
        # It was calibrated on too few people to tell.
        return 1.0
    return min(max((strict - loose) / math.log(10), _LEAST_SCALE), 1.0)


def choose_mountings(
    analysis: Analysis, slots: Collection[Slot]
) -> tuple[Analysis, dict[str, int]]:
    """The analysis in the wearer's likeliest mounting, and the mounting for each activity.

    No score has a say in the choice, so a second wrist gives an impostor no second try.
    """
    by_activity = defaultdict(list)
    for activity, mounting in slots:
        by_activity[activity].append(mounting)
    chosen = {name: analysis.likeliest_of(mountings) for name, mountings in by_activity.items()}
    return analysis.mounted(analysis.likeliest_of(set(chosen.values()) or {0})), chosen


def as_enrolled(
    analysis: Analysis, templates: Mapping[str, Template]
) -> tuple[Analysis, dict[str, Template]]:
    """`choose_mountings` for one wearer, with the one template of each activity that is scored."""
    by_slot = {slot_of(template): template for template in each_of(templates)}
    analysis, chosen = choose_mountings(analysis, by_slot)
    return analysis, {slot[0]: by_slot[slot] for slot in chosen.items()}


def gate_windows(
    analysis: Analysis, channels: int, enrolled: Collection[str], policy: Policy
) -> Routing:
    """For a wearer who has `enrolled` those activities with that many axes. It sees no score."""
    matcher, calibration = analysis.model.matcher, analysis.model.calibration
    if channels > matcher.channels and not policy.allow_accelerometer_only:
        windows = len(analysis.windows)
        return Routing(np.zeros((windows, len(matcher.activities))), [_NO_GYROSCOPE] * windows)
    routing = route(
        analysis.features.probabilities,
        matcher.activities,
        analysis.problems,
        calibration,
        admitted=policy.admitted(calibration),
        enrolled=enrolled,
    )
    # A gyroscope that has died may send a constant instead of nothing.
    for row in np.flatnonzero(analysis.faults == Fault.STUCK):
        if not signal_faults(analysis.windows.signal[[row], :, :3])[Fault.STUCK][0]:
            routing.reasons[row] = _STUCK_GYROSCOPE
    return routing


def score_windows(
    model: Model, templates: Mapping[str, Template], analysis: Analysis, routing: Routing
) -> list[Evidence]:
    """Each window's evidence that it is the wearer whose `templates` these are, by activity."""
    for template in templates.values():
        model.check_template(template)
    scores = {}
    for column in routing.columns:
        (rows,), scores[column] = routing.shares[:, column].nonzero(), np.zeros(len(routing.shares))
        scores[column][rows] = model.score_rows(templates[model.activities[column]], analysis, rows)
    return evidence_of(routing, routing.mix(scores), model.activities)


def gate_and_score(
    model: Model, templates: Mapping[str, Template], analysis: Analysis, policy: Policy
) -> list[Evidence]:
    channels = max((template.channels for template in templates.values()), default=3)
    analysis, templates = as_enrolled(analysis, templates)
    routing = gate_windows(analysis, channels, templates, policy)
    return score_windows(model, templates, analysis, routing)


def evidence_of(
    routing: Routing, scores: NDArray[np.float64], activities: Sequence[str]
) -> list[Evidence]:
    return [
        Evidence(None, reason=reason)
        if reason
        else Evidence(score, {a: s for a, s in zip(activities, shares, strict=True) if s})
        for score, shares, reason in zip(
            scores.tolist(), routing.shares.tolist(), routing.reasons, strict=True
        )
    ]
