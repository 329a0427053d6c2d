"""A fleet's calibration and report, on studies that the model never saw.

    python benchmarks/fleet/accuracy.py DATA selfback=MODEL quiroz=MODEL paal=MODEL wisdm2019=MODEL

DATA has `wisdm2019` and `wrists`. Each MODEL is a folder or a bundled name, fitted without that
study. Two thirds of a study's people enrol as the fleet, and the others probe as strangers.
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from biowatch import Authenticator, InputError, Model, Outcome, Policy, Recording, load_model
from biowatch.auth.templates import Templates, ready
from biowatch.auth.verify.decision import decide
from biowatch.auth.verify.probe import Probe
from biowatch.auth.verify.scoring import Evidence, as_enrolled, gate_and_score
from biowatch.datasets.load import load_dataset
from biowatch.datasets.simulator import simulate
from biowatch.evaluation.report.tables import table
from biowatch.matching.analysis import Analysis
from biowatch.matching.calibration import Calibration, OperatingPoint

POLICY, PROBE_S, PROBES, ENROLMENT_S = Policy(), 30, 4, 100
# By study: each activity, with the session to enrol on and those to probe with. Where there are
# none, the later part of the same recording probes.
CASES = {
    "quiroz": [("walking", "walk1", ("walk2", "walk3"))],
    "selfback": [("walking", "usual", ("slow", "fast")), ("jogging", "usual", ())],
    "paal": [(name, "1", ()) for name in ("writing", "typing", "teeth")],
    "wisdm2019": [(name, None, ()) for name in ("walking", "jogging")],
}
HEADER = [
    "Study",
    "Activity",
    "Enrolled",
    "Abstained",
    "Shipped FAR",
    "Reported",
    "Splits calibrated",
    "Fleet's FAR",
    "Worst split",
    "Wearers, fleet",
    "Wearers, shipped at that FAR",
    "FAR with junk",
    "FAR with repeats",
]


@dataclass(frozen=True)
class Person:
    """`again` are templates of the same person from other motion."""

    templates: Templates
    again: Sequence[Templates]
    probes: Sequence[tuple[Probe, Analysis]]


@dataclass(frozen=True, eq=False)
class Shifted(Calibration):
    shift: float

    def threshold(self, activity: str, point: OperatingPoint, windows: int) -> float:
        return super().threshold(activity, point, windows) + self.shift


@contextmanager
def store_of(model: Model, users: Mapping[str, Templates]) -> Iterator[Authenticator]:
    with tempfile.TemporaryDirectory() as folder:
        files = {"store": Path(folder, "store.db"), "keyring": Path(folder, "keys.json")}
        with Authenticator(**files, model=model) as auth:
            for user, templates in users.items():
                with auth._registry.hold(user, create=True) as wearer:
                    wearer.put_templates(templates.each)
            yield auth


def enrolled(auth: Authenticator, motion: Recording, activity: str) -> Templates:
    """What `enroll` makes of the motion, with no activity named. Only that activity is kept."""
    with suppress(InputError):
        auth.enroll("user", motion, replace=True)
        templates = Templates(ready(auth._registry.read("user").enrolled()).of(activity))
        auth.delete("user")
        return templates
    return Templates()


def people_of(
    model: Model, sessions: Mapping[str, Mapping[object, Recording]], case: tuple
) -> dict[str, Person]:
    activity, first, later = case
    people = {}
    with store_of(model, {}) as auth:
        for name, own in sorted(sessions.items()):
            whole = own.get(first) if first else next(iter(own.values()))
            if whole is None or (later and not own.keys() & later):
                continue
            cut_s = ENROLMENT_S if later else min(ENROLMENT_S, 0.6 * whole.duration_s)
            rest = [own[each] for each in later if each in own] or [whole.slice(cut_s)]
            slices = [
                each.slice(start_s, start_s + PROBE_S)
                for each in rest
                for start_s in range(0, int(each.duration_s) - 15, PROBE_S)[: PROBES // len(rest)]
            ]
            analysed = [(p, p.analyse(model, 6, POLICY)) for p in map(Probe, slices)]
            again = [enrolled(auth, each.slice(0, ENROLMENT_S), activity) for each in rest]
            people[name] = Person(
                enrolled(auth, whole.slice(0, cut_s), activity),
                [each for each in again if each],
                [(probe, analysis) for probe, analysis in analysed if analysis is not None],
            )
    return people


def attempts(
    model: Model, templates: Templates, person: Person
) -> Iterator[tuple[list[Evidence], Calibration]]:
    """As `verify` scores them, but with each probe's features computed only once."""
    for probe, known in person.probes:
        mounted = as_enrolled(known, templates)[0]
        _ = mounted.problems  # It is lazy, and the copy must share what it computes.
        analysis = copy(mounted)
        analysis.model = model.for_channels(known.model.matcher.channels)
        evidence = gate_and_score(model, templates, analysis, POLICY)
        yield probe.in_time(analysis, evidence), analysis.model.calibration


def room(evidence: list[Evidence], calibration: Calibration) -> float:
    """How far the thresholds could rise with this attempt still accepted. NaN if inconclusive."""
    if decide(evidence, calibration, POLICY).outcome == Outcome.INCONCLUSIVE:
        return np.nan
    own = {field.name: getattr(calibration, field.name) for field in fields(calibration)}

    def accepts(shift: float) -> bool:
        return decide(evidence, Shifted(**own, shift=shift), POLICY).outcome == Outcome.ACCEPT

    low, high = -4.0, 12.0
    if not accepts(low):
        return -np.inf
    for _ in range(9):
        low, high = (middle, high) if accepts(middle := (low + high) / 2) else (low, middle)
    return low


def calibrated_outcomes(
    model: Model, people: Mapping[str, Person], fleet: Sequence[str], more: Mapping[str, Templates]
) -> tuple[list[Outcome], list[Outcome], bool]:
    """Of the fleet's own probes and of outsiders', and whether the fleet was large enough."""
    users = {name: people[name].templates for name in fleet if people[name].templates}
    wearers, strangers = [], []
    with store_of(model, {**users, **more}) as auth:
        is_calibrated = any(group.calibrated for group in auth.calibrate_fleet().groups)
        for name, templates in users.items():
            own_model = auth._registry.read(name).model
            for other in (name, *(each for each in people if each not in fleet)):
                for evidence, calibration in attempts(own_model, templates, people[other]):
                    outcome = decide(evidence, calibration, POLICY).outcome
                    (wearers if other == name else strangers).append(outcome)
    return wearers, strangers, is_calibrated


def far_of(outcomes: Sequence[Outcome]) -> float:
    """An attempt that is inconclusive is not counted, which raises the rate."""
    accepts = outcomes.count(Outcome.ACCEPT)
    return accepts / max(accepts + outcomes.count(Outcome.REJECT), 1)


def junk(model: Model, activity: str, like: Templates, seed: int) -> Templates:
    """Shaking, or simulated motion of another kind, that was forced into a template."""
    motion = simulate(seed, "clapping")
    if seed % 2:
        noise = np.random.default_rng(seed).normal(0, 3, (2, *motion.accel.shape))
        motion = Recording.from_arrays(motion.time, noise[0] + [0, 0, 9.8], noise[1])
    if like[activity].channels == 3:
        motion = Recording.from_arrays(motion.time, motion.accel)
    return Templates([model.make_template(motion, activity)])


def measure(model: Model, people: Mapping[str, Person], activity: str, splits: int) -> list[object]:
    users = {name: person.templates for name, person in people.items() if person.templates}
    if len(users) < 3:
        return [f"{len(users)} of {len(people)}", *[None] * (len(HEADER) - 3)]
    rooms = {
        (name, other): [room(*each) for each in attempts(model, templates, people[other])]
        for name, templates in users.items()
        for other in people
    }
    with store_of(model, users) as auth:
        (group,) = auth.fleet_report().groups
    rng, found = np.random.default_rng(0), defaultdict(list)
    for split in range(splits):
        fleet = rng.permutation(list(people))[: round(2 * len(people) / 3)].tolist()
        members = [name for name in fleet if name in users]
        wearers, strangers, is_calibrated = calibrated_outcomes(model, people, fleet, {})
        if not is_calibrated:
            continue
        found["splits"].append(far_of(strangers))
        found["wearers"] += wearers
        found["strangers"] += strangers
        found["own rooms"] += [each for name in members for each in rooms[name, name]]
        found["rooms"] += [
            each
            for name in members
            for other in people.keys() - fleet
            for each in rooms[name, other]
        ]
        if not len(found["splits"]) % 2:
            continue
        first, tenth = people[members[0]], range(split, split + round(len(members) / 9))
        spoilers = {
            "junk": {f"junk-{n}": junk(model, activity, first.templates, n) for n in tenth},
            "repeats": {
                f"again-{n}": each for n, each in enumerate([first.templates, *first.again])
            },
        }
        found["clean"] += strangers
        for kind, more in spoilers.items():
            found[kind] += calibrated_outcomes(model, people, fleet, more)[1]
    shipped = np.array([x for (name, other), each in rooms.items() if name != other for x in each])
    as_shipped = [
        f"{len(users)} of {len(people)}",
        f"{np.isnan(shipped).mean():.0%}",
        f"{np.mean(shipped[~np.isnan(shipped)] >= 0):.1%}",
        group.far,
        f"{len(found['splits'])} of {splits}",
    ]
    if not found["splits"]:
        return [*as_shipped, *[None] * (len(HEADER) - len(as_shipped) - 2)]
    far, stranger_rooms = far_of(found["strangers"]), np.array(found["rooms"])
    same_far = np.sort(stranger_rooms[~np.isnan(stranger_rooms)])[::-1]
    shift = same_far[int(far * len(same_far))]
    clean = far_of(found["clean"])
    return [
        *as_shipped,
        f"{far:.2%}",
        f"{max(found['splits']):.1%}",
        f"{found['wearers'].count(Outcome.ACCEPT) / len(found['wearers']):.0%}",
        f"{np.mean(np.array(found['own rooms']) > shift):.0%}",
        *(f"{100 * (far_of(found[kind]) - clean):+.2f}" for kind in ("junk", "repeats")),
    ]


def turned(recording: Recording) -> Recording:
    """With the forearm along x, as `wisdm-1` needs it."""
    x, y, z = recording.accel.T
    return Recording.from_arrays(recording.time, np.column_stack([-y, x, z]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("studies", nargs="+", metavar="STUDY=MODEL")
    parser.add_argument("--splits", type=int, default=12)
    arguments, rows = parser.parse_args(), []
    for study, name in (each.split("=") for each in arguments.studies):
        model, is_wisdm = load_model(name), study == "wisdm2019"
        if not model.for_channels(6).calibration.suitable:
            # Without WISDM, too few training people have a gyroscope.
            model = replace(model, sensor_models={3: model.for_channels(3)})
        recordings = load_dataset(arguments.data / ("" if is_wisdm else "wrists") / study)
        must_turn = name == "wisdm-1" and study in ("selfback", "paal")
        for case in CASES[study]:
            sessions: dict[str, dict[object, Recording]] = defaultdict(dict)
            for each in (each for each in recordings if each.activity == case[0]):
                motion = turned(each.recording) if must_turn else each.recording
                sessions[each.person][each.day] = motion
            people = people_of(model, sessions, case)
            rows.append([study, case[0], *measure(model, people, case[0], arguments.splits)])
            print(table(HEADER, rows[-1]).splitlines()[-1], flush=True)
    print(table(HEADER, *rows))


if __name__ == "__main__":
    main()
