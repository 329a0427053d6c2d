"""The cross-study protocol: a study's files as they are, on a model that saw none of the study.

Each recording enrols in turn, with no activity named. Probes are cut in stream time, and get the
`Authenticator`'s own decision without its lockout and replay guard.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from biowatch.auth.enrol.growth import grow
from biowatch.auth.enrol.status import main_cause
from biowatch.auth.policy import Policy
from biowatch.auth.replay.history import ReplayHistory
from biowatch.auth.templates import MIN_ENROLMENT_S, Templates, ready
from biowatch.auth.verify.decision import Outcome
from biowatch.auth.verify.probe import Probe
from biowatch.auth.verify.verifier import judge
from biowatch.causes import Cause
from biowatch.datasets.labelled import LabelledRecording
from biowatch.errors import InputError
from biowatch.evaluation.estimates import Estimate, mean_eer, share
from biowatch.evaluation.verification.end_to_end import OUTCOME_CODES
from biowatch.matching.model import ENROLMENT_HOP_S, Model, covered_seconds
from biowatch.preprocessing.windows import cut_windows
from biowatch.recording import Recording
from biowatch.training.trials import Trials

ENROLMENT_S = 100
PROBE_S = 30
PROBES_PER_RECORDING = 3


@dataclass(frozen=True, eq=False)
class Take:
    """One recording's part in the protocol. `person` is an index, and `day` its label."""

    person: int
    day: str | None
    enrolment: Recording | None
    probes: Sequence[Recording]
    is_only_one: bool

    @cached_property
    def analysed(self) -> list[Probe]:
        """Each probe is analysed once, however many templates it meets."""
        return [Probe(recording) for recording in self.probes]

    def is_probed_by(self, other: "Take") -> bool:
        """A recording probes its own enrolment only if the person has no other."""
        return other is not self or self.is_only_one


@dataclass(frozen=True)
class Rates:
    """Of one study, for one activity or several.

    `enrolled` is the share of `enrolments` that gave a template. `accepted` and `inconclusive` are
    shares of the wearers' probes, and `far` of the impostors', on the templates that exist.
    `far_decided` leaves out the impostors' probes that the gate abstained on.
    """

    people: int
    enrolments: int
    enrolled: Estimate | None
    accepted: Estimate | None
    inconclusive: Estimate | None
    far: Estimate | None
    far_decided: Estimate | None
    eer: Estimate | None


@dataclass(frozen=True, eq=False)
class Attempts:
    """What happened in one activity. `ungated` has each window's score, if the model knows it."""

    enrolments: Trials
    outcomes: Trials
    ungated: Trials
    refusals: Counter[str]

    def __add__(self, other: "Attempts") -> "Attempts":
        return Attempts(
            Trials.joined([self.enrolments, other.enrolments]),
            Trials.joined([self.outcomes, other.outcomes]),
            Trials.joined([self.ungated, other.ungated]),
            self.refusals + other.refusals,
        )


def takes_of(recordings: Sequence[LabelledRecording], people: Sequence[str]) -> list[Take]:
    """Of one activity. A recording with too little motion to enrol on only probes."""
    counts, takes = Counter(item.person for item in recordings), []
    for item in recordings:
        whole, is_only_one = item.recording, counts[item.person] == 1
        end_s = min(ENROLMENT_S, whole.duration_s - PROBE_S * is_only_one)
        enrolment = _part(whole, 0, end_s) if end_s >= MIN_ENROLMENT_S else None
        if enrolment and (
            covered_seconds(cut_windows(enrolment, ENROLMENT_HOP_S).start_s) < MIN_ENROLMENT_S
        ):
            enrolment = None
        # From the end, so that probes of the same recording lie far from its enrolment.
        room_s = whole.duration_s - (end_s if enrolment and is_only_one else 0)
        count = min(PROBES_PER_RECORDING, int((room_s + 0.5) // PROBE_S))
        ends_s = whole.duration_s - PROBE_S * np.arange(count)
        parts = (_part(whole, max(0.0, end - PROBE_S), end) for end in ends_s.tolist())
        probes = [part for part in parts if part and len(cut_windows(part))]
        takes.append(Take(people.index(item.person), item.day, enrolment, probes, is_only_one))
    return takes


def attempt(model: Model, takes: Sequence[Take], activity: str, policy: Policy) -> Attempts:
    """Every enrolment against the probes of every take."""
    enrolments, outcomes, ungated, refusals = [], [], list[Trials](), Counter[str]()
    for owner in takes:
        if owner.enrolment is None:
            continue
        others = [take for take in takes if owner.is_probed_by(take)]
        growth = grow(model, [owner.enrolment], policy, Templates(), ReplayHistory(), None)
        templates = ready(growth.templates)
        enrolments.append(Trials.between(owner.person, owner.person, np.array([len(templates)])))
        if not templates:
            refusals[str(main_cause(growth.skipped) or Cause.TOO_SHORT)] += 1
        for other in others if templates else ():
            codes = [
                OUTCOME_CODES[judge(model, templates, p, policy)[0].outcome] for p in other.analysed
            ]
            outcomes.append(Trials.between(owner.person, other.person, np.array(codes)))
        ungated += window_trials(model, owner, takes, activity)
    joined = Trials.joined
    return Attempts(joined(enrolments), joined(outcomes), joined(ungated), refusals)


def window_trials(
    model: Model, owner: Take, takes: Sequence[Take], activity: str
) -> Iterator[Trials]:
    """The score of each window that probes `owner`, with the activity given and no gate."""
    try:
        template = owner.enrolment and model.make_template(owner.enrolment, activity)
    except InputError:
        return
    for other in filter(owner.is_probed_by, takes):
        for probe in other.analysed:
            if template and (analysis := probe.analyse(model, template.channels, Policy())):
                rows = np.flatnonzero(analysis.plausible)
                scores = model.score_rows(template, analysis.mounted(template.mounting), rows)
                yield Trials.between(owner.person, other.person, scores)


def rates_of(activities: Sequence[Attempts], people: int) -> Rates:
    """The trials of several activities are pooled, and their EERs averaged."""
    enrolments = Trials.joined([each.enrolments for each in activities])
    outcomes = Trials.joined([each.outcomes for each in activities])
    genuine, impostor = outcomes.genuine, outcomes.impostor
    decided = impostor.where(impostor.score != OUTCOME_CODES[Outcome.INCONCLUSIVE])

    def share_of(trials: Trials, outcome: Outcome) -> Estimate | None:
        return share(trials, trials.score == OUTCOME_CODES[outcome], people)

    return Rates(
        people=len(set(enrolments.enrolled.tolist())),
        enrolments=len(enrolments),
        enrolled=share(enrolments, enrolments.score > 0, people),
        accepted=share_of(genuine, Outcome.ACCEPT),
        inconclusive=share_of(genuine, Outcome.INCONCLUSIVE),
        far=share_of(impostor, Outcome.ACCEPT),
        far_decided=share_of(decided, Outcome.ACCEPT),
        eer=mean_eer([each.ungated for each in activities], people),
    )


def _part(recording: Recording, start_s: float, end_s: float) -> Recording | None:
    with suppress(InputError):
        return recording.slice(start_s, end_s)
    return None
