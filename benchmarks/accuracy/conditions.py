"""Single conditions of the cross-study protocol: pace, day, turned axes and an unknown activity."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from biowatch import Model, Policy, Recording, load_model
from biowatch.datasets.labelled import LabelledRecording
from biowatch.evaluation.report.tables import table
from biowatch.evaluation.verification.cross_study import Rates, attempt, rates_of, takes_of
from biowatch.preprocessing.placement import MATRICES

Recordings = Sequence[LabelledRecording]

_HEADER = ["Enrolled", "Wearer accepted", "Inconclusive", "FAR", "Ungated EER, 10 s"]
# The riders rest for the first minutes.
_RIDING_S = (300, 480)


def pace_and_day(models: Mapping[str, Model], studies: Mapping[str, Recordings]) -> str:
    def sessions(study: str, enrolled: str, *probed: str) -> Rates:
        walks = [i for i in studies[study] if i.activity == "walking"]
        walks = [item for item in walks if item.day in (enrolled, *probed)]
        people = sorted({item.person for item in walks})
        takes = [
            replace(take, probes=[]) if take.day == enrolled else replace(take, enrolment=None)
            for take in takes_of(walks, people)
        ]
        return rates_of([attempt(models[study], takes, "walking", Policy())], len(people))

    nurses = studies["nurses"]
    people, sides = sorted({item.person for item in nurses}), []
    takes = takes_of(nurses, people)
    for sign in (-1, 1):
        # The sign of gravity along the forearm. A nurse has one recording of each day and side.
        own = [
            t
            for t, i in zip(takes, nurses, strict=True)
            if i.recording.accel[:, 1].mean() * sign > 0
        ]
        sides.append(attempt(models["nurses"], own, "walking", Policy()))
    return _table(
        {
            "selfback, usual pace to slow and fast": sessions("selfback", "usual", "slow", "fast"),
            "dsads, ground to treadmill": sessions("dsads", "ground", "treadmill", "incline"),
            "nurses, other days on the same side": rates_of([sides[0] + sides[1]], len(people)),
        }
    )


def rotations(model: Model, recordings: Recordings) -> str:
    """Eight people's walks, with the axes turned at enrolment and probe alike."""
    people = sorted({item.person for item in recordings})[:8]
    chosen = [
        i for i in recordings if i.person in people and i.day == "usual" and i.activity == "walking"
    ]
    outcomes = []
    for turn in (each for each in MATRICES[:, :3, :3] if np.linalg.det(each) > 0):
        turned = [
            replace(i, recording=Recording(i.recording.time, i.recording.accel @ turn))
            for i in chosen
        ]
        found = attempt(model, takes_of(turned, people), "walking", Policy())
        outcomes.append(list(chain(found.enrolments.score, found.outcomes.score)))
    changed = sum(each != outcomes[0] for each in outcomes)
    return f"{changed} of {len(outcomes)} rotations changed any of {len(outcomes[0])} results."


def cycling(rides: Recordings) -> str:
    """The default model on another day and an activity that it does not know."""
    # A warning marks a faulty band.
    rides = [
        replace(item, recording=item.recording.slice(*_RIDING_S))
        for item in rides
        if not item.recording.report.warnings and item.recording.duration_s >= _RIDING_S[1]
    ]
    people = sorted({item.person for item in rides})
    found = attempt(load_model(), takes_of(rides, people), "cycling", Policy())
    return _table({f"{len(people)} riders": rates_of([found], len(people))})


def _table(cases: Mapping[str, Rates]) -> str:
    rows = (
        [name, r.enrolled, r.accepted, r.inconclusive, r.far, r.eer] for name, r in cases.items()
    )
    return table(["Case", *_HEADER], *rows)
