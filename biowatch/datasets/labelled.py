"""What every data set becomes: recordings, or ready examples, with a person and an activity."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from biowatch.clock import Samples
from biowatch.errors import InputError
from biowatch.recording import Recording


@dataclass(frozen=True)
class LabelledRecording:
    """One person doing one activity. `day` tells sessions apart, where the data set does.

    `magnetometer` is in microtesla, on the recording's axes and clock, at its own times.
    `study` names one make of watch, place and population, where several are used together.
    """

    person: str
    activity: str
    recording: Recording
    day: str | None = None
    magnetometer: Samples | None = None
    study: str = ""


def named_by_study(recordings: Iterable[LabelledRecording]) -> list[LabelledRecording]:
    """Put the study before each person's name, since most studies number their people from 1."""
    return [
        replace(item, person=f"{item.study}/{item.person}")
        if item.study and not item.person.startswith(f"{item.study}/")
        else item
        for item in recordings
    ]


def only_activities(
    recordings: Iterable[LabelledRecording], activities: Sequence[str] | None
) -> list[LabelledRecording]:
    """The recordings of those activities, or all. An activity that nobody did is refused."""
    everything = list(recordings)
    if not activities:
        return everything
    known = {item.activity for item in everything}
    activities = [activities] if isinstance(activities, str) else activities
    wanted = {name if name in known else name.lower() for name in activities}
    if unknown := sorted(wanted - known):
        raise InputError(f"The data has no {unknown[0]!r}. It has: {', '.join(sorted(known))}.")
    return [item for item in everything if item.activity in wanted]


@dataclass(frozen=True, eq=False, repr=False)
class Prepared:
    """Windows (n, samples, columns) at `rate_hz`, or features (n, columns) with NaN for missing.

    `label` and `person` are (n,). `test_people` are the set's own, if it names any.
    """

    values: NDArray[np.float32]
    columns: tuple[str, ...]
    label: NDArray[np.str_]
    person: NDArray[np.str_]
    rate_hz: float | None = None
    test_people: tuple[str, ...] = ()

    def only(self, labels: Collection[str]) -> "Prepared":
        rows = np.isin(self.label, list(labels))
        return replace(
            self, values=self.values[rows], label=self.label[rows], person=self.person[rows]
        )

    def __repr__(self) -> str:
        # No values here: a repr ends up in logs and tracebacks.
        return f"<Prepared: {self.values.shape}, {len(set(self.person))} people>"
