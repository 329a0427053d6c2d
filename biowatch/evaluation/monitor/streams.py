"""Splice the scored windows of unseen people into streams of mixed activities."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biowatch.auth.enrol.selection import gather
from biowatch.auth.policy import Policy
from biowatch.auth.verify.scoring import Evidence, gate_and_score
from biowatch.datasets.labelled import LabelledRecording
from biowatch.matching.analysis import Analysis
from biowatch.matching.calibration import Calibration
from biowatch.matching.model import ENROLMENT_HOP_S, Model
from biowatch.matching.template import Template
from biowatch.training.trials import USUAL_PLAN

# A person keeps to one activity for 30 to 90 s.
_BOUT_WINDOWS = (3, 9)


@dataclass(frozen=True)
class Pairing:
    """Each recording of `actor`, weighed window by window against the templates of `wearer`."""

    wearer: str
    actor: str
    calibration: Calibration
    recordings: Sequence[Sequence[Evidence]]

    def stream(self, rng: np.random.Generator) -> list[Evidence]:
        """One bout from each recording in a random order, so that no window comes twice."""
        stream: list[Evidence] = []
        for index in rng.permutation(len(self.recordings)):
            windows = self.recordings[index]
            length = min(int(rng.integers(*_BOUT_WINDOWS, endpoint=True)), len(windows))
            first = int(rng.integers(len(windows) - length, endpoint=True))
            stream += windows[first : first + length]
        return stream


def pairings(
    model: Model, recordings: Iterable[LabelledRecording], policy: Policy
) -> Iterator[Pairing]:
    """Every person against every person who could enrol, on the admitted activities."""
    by_person: defaultdict[str, list[LabelledRecording]] = defaultdict(list)
    channels = 6
    for labelled in recordings:
        by_person[labelled.person].append(labelled)
        channels = min(channels, 3 if labelled.recording.gyro is None else 6)
    calibration = model.for_channels(channels).calibration
    policy.check(calibration)
    admitted = policy.admitted(calibration)
    usable = {
        person: [labelled for labelled in own if labelled.activity in admitted]
        for person, own in sorted(by_person.items())
    }
    enrolled = {person: _enrol(model, own, channels, policy) for person, own in usable.items()}
    for actor, own in usable.items():
        analyses = _later_motion(model, own, channels)
        for wearer, templates in enrolled.items():
            if templates and analyses:
                evidence = [
                    gate_and_score(model, templates, analysis, policy) for analysis in analyses
                ]
                yield Pairing(wearer, actor, calibration, evidence)


def _enrol(
    model: Model, own: Sequence[LabelledRecording], channels: int, policy: Policy
) -> Mapping[str, Template]:
    """From the first minute of each activity's first recording."""
    templates: dict[str, Template] = {}
    for labelled in own:
        if labelled.activity in templates:
            continue
        minute = labelled.recording.slice(0, USUAL_PLAN.enrolment_s)
        if analysis := model.analyse(minute, channels=channels, hop_s=ENROLMENT_HOP_S):
            templates |= gather(model, [analysis], policy, activity=labelled.activity).ready
    return templates


def _later_motion(model: Model, own: Sequence[LabelledRecording], channels: int) -> list[Analysis]:
    start_s = USUAL_PLAN.probes_from_s
    long_enough = (each.recording for each in own if each.recording.duration_s > start_s)
    analyses = (model.analyse(each.slice(start_s), channels=channels) for each in long_enough)
    return [analysis for analysis in analyses if analysis is not None]
