"""The recordings of `biowatch demo`: simulated, or picked from a data set by a fixed rule."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from biowatch.auth.verify.decision import Outcome
from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.simulator import STILL, simulate
from biowatch.errors import InputError
from biowatch.matching.model import Model
from biowatch.matching.provenance import person_digests
from biowatch.preprocessing.quality import Fault, find_faults
from biowatch.preprocessing.resampling import WINDOW_S
from biowatch.preprocessing.windows import END_TOLERANCE_S, cut_windows
from biowatch.recording import Recording

ENROLLED = "enrolled"
_ENROLMENT_S = 60.0
_PROBE_S = 30.0
# As in the evaluation protocol, a probe does not follow straight on from the enrolment.
_PROBE_START_S = 90.0


@dataclass(frozen=True)
class Scene:
    """One step: its `name`, what it shows in words, and the outcome that it should have."""

    name: str
    title: str
    recording: Recording
    expected: str


@dataclass(frozen=True)
class Person:
    name: str
    seen_in_training: bool


@dataclass(frozen=True)
class Script:
    """An `enrolment` and `probes`. Real `people` are listed by role; simulated ones are not."""

    enrolment: Scene
    probes: tuple[Scene, ...]
    people: dict[str, Person]

    @property
    def scenes(self) -> tuple[Scene, ...]:
        return self.enrolment, *self.probes

    @property
    def simulated(self) -> bool:
        return not self.people


def simulated_script() -> Script:
    return _script(
        "walking",
        enrolment=simulate(0, "walking", _ENROLMENT_S),
        wearer=simulate(0, "walking", _PROBE_S, take=1),
        stranger=simulate(1, "walking", _PROBE_S),
        still=simulate(0, STILL, _PROBE_S),
        people={},
    )


def real_script(data: Sequence[LabelledRecording], model: Model) -> Script:
    """The first two people by name who have enough of one activity, walking if possible.

    People whom the model has not seen go first. No score has a say.
    """
    seen = model.provenance.people_seen(person_digests(data))
    ordered = sorted(data, key=lambda item: (item.person in seen, item.person, item.day or ""))
    suitable = model.for_channels(6).calibration.suitable
    for activity in sorted(suitable, key=lambda name: (name != "walking", name)):
        takes = list(_takes([item for item in ordered if item.activity == activity]))
        if len(takes) >= 2:
            (wearer, enrolment, own_probe), (stranger, _, other_probe) = takes[:2]
            return _script(
                activity,
                enrolment=enrolment,
                wearer=own_probe,
                stranger=other_probe,
                still=_resting_window(sorted(ordered, key=lambda item: item.person != wearer)),
                people=_people(seen, wearer=wearer, stranger=stranger),
            )
    raise InputError(
        f"The demo needs two people who each have {_PROBE_START_S + _PROBE_S:g} s of one activity, "
        f"or {_ENROLMENT_S:g} s and a later recording of {_PROBE_S:g} s. Add such recordings of "
        f"one of: {', '.join(sorted(suitable))}."
    )


def _script(
    activity: str,
    *,
    enrolment: Recording,
    wearer: Recording,
    stranger: Recording,
    still: Recording | None,
    people: dict[str, Person],
) -> Script:
    probe = f"{_PROBE_S:g} s of {activity}"
    probes = [
        Scene("wearer", f"Verify the wearer on another {probe}", wearer, Outcome.ACCEPT),
        Scene("stranger", f"Verify a stranger's {probe} as the wearer", stranger, Outcome.REJECT),
    ]
    if still is not None:
        probes.append(Scene("still", "Verify a still wrist", still, Outcome.INCONCLUSIVE))
    title = f"Enrol the wearer on {_ENROLMENT_S:g} s of {activity}"
    return Script(Scene("enrolment", title, enrolment, ENROLLED), tuple(probes), people)


def _people(seen: Collection[str], **names: str) -> dict[str, Person]:
    return {role: Person(name, name in seen) for role, name in names.items()}


def _takes(data: Sequence[LabelledRecording]) -> Iterator[tuple[str, Recording, Recording]]:
    """Each person who has enough motion, with a part to enrol and a later part to probe."""
    for person in dict.fromkeys(item.person for item in data):
        own = [item.recording for item in data if item.person == person]
        first = next((i for i, each in enumerate(own) if _lasts(each, _ENROLMENT_S)), None)
        if first is None:
            continue
        candidates = [(own[first], _PROBE_START_S), *((each, 0.0) for each in own[first + 1 :])]
        for recording, start_s in candidates:
            if _lasts(recording, start_s + _PROBE_S):
                try:
                    probe = recording.slice(start_s, start_s + _PROBE_S)
                except InputError:
                    # The whole range lies in a gap.
                    continue
                yield person, own[first].slice(0, _ENROLMENT_S), probe
                break


def _lasts(recording: Recording, seconds: float) -> bool:
    return recording.duration_s + END_TOLERANCE_S >= seconds


def _resting_window(data: Sequence[LabelledRecording]) -> Recording | None:
    for recording in (item.recording for item in data):
        for start_s in _still_starts(recording):
            window = recording.slice(start_s, start_s + WINDOW_S)
            # Cut afresh, its window can begin a sample later.
            if _still_starts(window):
                return window
    return None


def _still_starts(recording: Recording) -> list[float]:
    if not len(windows := cut_windows(recording)):
        return []
    still = find_faults(recording, windows) == Fault.STILL
    return [float(start - recording.time[0]) for start in windows.start_s[still]]
