"""Enrol unseen people through an `Authenticator`, and score everybody's windows against them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from biowatch.auth.authenticator import Authenticator
from biowatch.auth.monitor.window import stream_evidence
from biowatch.auth.policy import Policy
from biowatch.auth.templates import Templates, ready
from biowatch.auth.verify.scoring import Evidence
from biowatch.datasets.labelled import LabelledRecording
from biowatch.errors import InputError
from biowatch.matching.activities import EATING
from biowatch.matching.analysis import Analysis
from biowatch.matching.calibration import Calibration
from biowatch.matching.model import Model
from biowatch.recording import Recording
from biowatch.training.trials import USUAL_PLAN

_SEPARATE_ENROLMENT_S = 100


@dataclass(frozen=True)
class Pairing:
    """The windows of `actor` at one activity, against a `wearer` who enrolled that alone.

    They are in order, a recording after another, with those that the gate did not score.
    """

    wearer: str
    actor: str
    activity: str
    calibration: Calibration
    windows: Sequence[Evidence]


@dataclass(frozen=True)
class Streams:
    """`enrolled` of the `attempts`, one for each person and admitted activity, gave a template."""

    pairings: Sequence[Pairing]
    enrolled: int
    attempts: int


def streams_of(model: Model, recordings: Iterable[LabelledRecording], policy: Policy) -> Streams:
    """Every person against every person who could enrol the same activity."""
    listed = list(recordings)
    channels = 3 if any(each.recording.gyro is None for each in listed) else 6
    policy.check_wearer(model, channels)
    admitted = policy.admitted(model.for_channels(channels).calibration)
    done: defaultdict[str, dict[str, list[Recording]]] = defaultdict(dict)
    for each in (each for each in listed if each.activity in admitted):
        recording = each.recording
        if channels == 3:
            recording = Recording(recording.time, recording.accel)
        done[each.activity].setdefault(each.person, []).append(recording)
    pairings: list[Pairing] = []
    enrolled = 0
    for activity, people in done.items():
        wearers = _enrol(model, {name: _split(own)[0] for name, own in people.items()}, policy)
        # Motion that was enrolled under another activity's name gives no template of this one.
        names = EATING if activity in EATING else {activity}
        wearers = {name: own for name, own in wearers.items() if not names.isdisjoint(own)}
        enrolled += len(wearers)
        pairings += _pair(model, activity, wearers, people, policy)
    return Streams(pairings, enrolled, sum(map(len, done.values())))


def _split(own: Sequence[Recording]) -> tuple[Recording, Sequence[Recording]]:
    """The motion that enrols, and the later motion: other recordings, where there are any."""
    first, *others = own
    if others:
        return first.slice(0, _SEPARATE_ENROLMENT_S), others
    start_s = USUAL_PLAN.probes_from_s
    later = [first.slice(start_s)] if first.duration_s > start_s else []
    return first.slice(0, USUAL_PLAN.enrolment_s), later


def _enrol(model: Model, motion: dict[str, Recording], policy: Policy) -> dict[str, Templates]:
    """As an app would, with no activity named."""
    with (
        TemporaryDirectory() as folder,
        Authenticator(
            store=Path(folder, "store.db"),
            keyring=Path(folder, "keyring.json"),
            model=model,
            policy=policy,
        ) as auth,
    ):
        wearers = {}
        for person, recording in motion.items():
            with suppress(InputError):
                if auth.enroll(person, recording).ready:
                    with auth.host().transaction(person) as wearer:
                        wearers[person] = ready(wearer.adapted())
        return wearers


def _pair(
    model: Model,
    activity: str,
    wearers: dict[str, Templates],
    people: dict[str, list[Recording]],
    policy: Policy,
) -> Iterator[Pairing]:
    def analysed(recordings: Sequence[Recording]) -> list[Analysis]:
        return [each for each in map(model.analyse, recordings) if each is not None]

    for actor, own in people.items():
        everything, later = analysed(own), analysed(_split(own)[1]) if actor in wearers else []
        for wearer, templates in wearers.items():
            if analyses := later if wearer == actor else everything:
                parts = (stream_evidence(model, templates, each, policy) for each in analyses)
                windows = [evidence for part in parts for evidence in part]
                yield Pairing(wearer, actor, activity, analyses[0].model.calibration, windows)
