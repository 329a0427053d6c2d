"""Judge one probe against a wearer's templates. Nothing here is stored."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from biowatch.auth.enrol.selection import MIN_ENROLMENT_S, ready
from biowatch.auth.policy import Policy
from biowatch.auth.replay.freshness import some_of
from biowatch.auth.verify.decision import Decision, Outcome
from biowatch.auth.verify.scoring import Evidence, decide, placement_change, weigh
from biowatch.matching.analysis import Survey
from biowatch.matching.batch import survey_together
from biowatch.matching.model import Model
from biowatch.matching.template import Template
from biowatch.preprocessing.placement import describe_change
from biowatch.preprocessing.quality import Fault
from biowatch.preprocessing.resampling import WINDOW_S
from biowatch.preprocessing.windows import MIN_RATE_HZ, Windows
from biowatch.recording import Recording, checked

INCOMPLETE = (
    f"The enrolment is incomplete: no activity has {MIN_ENROLMENT_S:.0f} s of motion. Add more."
)


@dataclass(frozen=True)
class Judgement:
    """A decision before lockout and replay, and the windows that it scored, if it had any."""

    decision: Decision
    scored: Windows | None = None


class Probe:
    """A recording that is surveyed once for each model and set of sensors."""

    def __init__(self, recording: Recording) -> None:
        self._recording = checked(recording)
        self._surveys: dict[tuple[str, int], Survey | None] = {}

    @staticmethod
    def survey_together(probes: Sequence[tuple["Probe", int]], model: Model) -> None:
        """Survey many probes in batches, each for a wearer with that number of axes."""
        groups = defaultdict(list)
        for probe, channels in probes:
            groups[channels, channels if probe._recording.gyro is not None else 3].append(probe)
        for (asked, offered), group in groups.items():
            surveys = survey_together(model, [probe._recording for probe in group], offered)
            for probe, survey in zip(group, surveys, strict=True):
                probe._surveys[model.id, asked] = survey

    def judge(self, model: Model, templates: Mapping[str, Template], policy: Policy) -> Judgement:
        if not (templates := ready(templates)):
            return Judgement(Decision(Outcome.INCONCLUSIVE, INCOMPLETE))
        if (survey := self.survey(model, channels_of(templates), policy)) is None:
            return Judgement(Decision(Outcome.INCONCLUSIVE, self.no_window))
        evidence = weigh(model, templates, survey, policy)
        decision = decide(evidence, survey.model.calibration, policy)
        if decision.outcome == Outcome.REJECT:
            hint = placement_hint(templates, survey, evidence)
            decision = replace(decision, reason=decision.reason + hint)
        scored = np.array([item.score is not None for item in evidence])
        return Judgement(decision, some_of(survey.windows, scored))

    @property
    def no_window(self) -> str:
        return f"No usable window: {too_short(self._recording)}."

    def survey(self, model: Model, channels: int, policy: Policy) -> Survey | None:
        """Three axes stand in for a gyroscope that failed. No score has a say in the choice."""
        survey = self._survey(model, channels)
        if survey is None:
            # If the policy forbids it, weighing this survey names the gyroscope as the cause.
            return self._survey(model, 3)
        if channels == 3 or not policy.allow_accelerometer_only:
            return survey
        if (fallback := self._survey(model, 3)) is None:
            return survey
        both, alone = (int((each.faults != Fault.STUCK).sum()) for each in (survey, fallback))
        # Sensors that start a moment apart can cost one window with nothing wrong.
        return fallback if alone > both + 1 or (alone and not both) else survey

    def _survey(self, model: Model, channels: int) -> Survey | None:
        if (key := (model.id, channels)) not in self._surveys:
            self._surveys[key] = model.survey(self._recording, channels=channels)
        return self._surveys[key]


def channels_of(templates: Mapping[str, Template]) -> int:
    """The number of axes, which all of one wearer's templates share."""
    return next(iter(templates.values())).channels


def too_short(recording: Recording) -> str:
    """Why a recording has no window, as the end of a sentence."""
    return (
        f"a {recording.duration_s:.1f} s recording was given, and it takes at least "
        f"{WINDOW_S:.0f} s of motion with no gap, sampled at {MIN_RATE_HZ:.0f} Hz or more"
    )


def placement_hint(
    templates: Mapping[str, Template], survey: Survey, evidence: Sequence[Evidence]
) -> str:
    """A sentence to append to a rejection, if the watch is worn in another way."""
    change = placement_change(templates, survey, evidence)
    return f" {describe_change(change).capitalize()}." if change else ""
