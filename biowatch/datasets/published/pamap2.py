"""PAMAP2's inertial unit on the dominant wrist of 9 people, at 100 Hz.

Reiss and Stricker, ISWC, 2012; doi:10.24432/C5NW2H; CC BY 4.0.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.published.sensors import labelled, samples_of
from biowatch.datasets.raw_files import finite, named_files, numeric_rows
from biowatch.errors import InputError
from biowatch.readers.sources import File
from biowatch.recording import ReadReport

FILE_NAME = r"subject(10\d)\.dat"
ARCHIVE_NAME = r"PAMAP2_Dataset\.zip"

_WIDTH, _TIME, _ACTIVITY = 54, 0, 1
# Of the two accelerometers, the one of ±16 g: the other saturates and is not calibrated.
_WRIST = {"acc": (4, 5, 6), "gyr": (10, 11, 12), "mag": (13, 14, 15)}
_TRANSIENT = 0
_ACTIVITIES = {
    1: "lying",
    2: "sitting",
    3: "standing",
    4: "walking",
    5: "jogging",
    6: "cycling",
    7: "nordic-walking",
    9: "watching-tv",
    10: "computer-work",
    11: "driving",
    12: "upstairs",
    13: "downstairs",
    16: "vacuuming",
    17: "ironing",
    18: "folding",
    19: "cleaning",
    20: "soccer",
    24: "rope-jumping",
}


def load_pamap2(path: Path) -> list[LabelledRecording]:
    """One recording for each bout of an activity, from the protocol and the optional sessions."""
    # By folder and name, so that a session counts once where it is unpacked beside its archive.
    sessions: dict[tuple[str, str], list[LabelledRecording]] = {}
    for match, file in named_files(path, FILE_NAME, ARCHIVE_NAME):
        sessions[match[1], Path(file.name).parent.name] = list(_bouts(match[1], file))
    return [bout for session in sorted(sessions) for bout in sessions[session]]


def _bouts(person: str, file: File) -> Iterator[LabelledRecording]:
    rows = numeric_rows(file, _WIDTH)
    if (short := rows.cells[_WIDTH - 1].is_null()).any():
        place = rows.place(short.arg_true()[0], _WIDTH - 1)
        raise InputError(f"{place} is missing: the line is cut short. Get the file again.")
    activities = finite(rows, [_ACTIVITY])[:, 0]
    sensors = {name: samples_of(rows, _TIME, axes, "s") for name, axes in _WRIST.items()}
    for bout in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(activities)) + 1):
        number = activities[bout[0]]
        if number == _TRANSIENT:
            continue
        if number not in _ACTIVITIES:
            place = rows.place(int(bout[0]), _ACTIVITY)
            raise InputError(f"{place} is no activity of PAMAP2. Get the file again.")
        own = {name: sensor.take(bout) for name, sensor in sensors.items()}
        yield from labelled(person, _ACTIVITIES[number], own, ReadReport("pamap2"))
