"""HAPT, the raw recordings behind UCI-HAR: a phone at the waist of 30 people.

Reyes-Ortiz, Oneto, Samà, Parra and Anguita, Neurocomputing, 2015. Commercial use is prohibited.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.raw_files import FilesByName, finite, matrix, numeric_rows
from biowatch.errors import InputError
from biowatch.recording import GRAVITY, Recording

RATE_HZ = 50.0
# UCI-HAR's six, in the order of their numbers, and its test people.
BASIC_ACTIVITIES = ("walking", "upstairs", "downstairs", "sitting", "standing", "lying")
TEST_PEOPLE = ("2", "4", "9", "10", "12", "13", "18", "20", "24")
FILE_NAME = r"(acc|gyro)_exp\d\d_user\d\d\.txt"

_ACTIVITIES = (
    *BASIC_ACTIVITIES,
    *("stand-to-sit", "sit-to-stand", "sit-to-lie", "lie-to-sit", "stand-to-lie", "lie-to-stand"),
)


def load_hapt(path: Path) -> list[LabelledRecording]:
    """One recording for each labelled segment, timed from the start of its experiment."""
    found = FilesByName(path, rf"{FILE_NAME}|labels\.txt")

    @cache
    def sensors(experiment: int, person: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        name = f"exp{experiment:02}_user{person:02}.txt"
        accel, gyro = (matrix(found[f"{sensor}_{name}"], 3) for sensor in ("acc", "gyro"))
        if len(accel) != len(gyro):
            raise InputError(
                f"{path}: acc_{name} and gyro_{name} differ in length. Get the files again."
            )
        return accel * GRAVITY, gyro

    rows = numeric_rows(found["labels.txt"], 5)
    recordings = []
    for row, segment in enumerate(finite(rows, range(5)).astype(int)):
        experiment, person, activity, first, last = segment
        accel, gyro = sensors(experiment, person)
        if not 1 <= activity <= len(_ACTIVITIES):
            raise InputError(f"{rows.place(row, 2)} is no activity of HAPT. Get the file again.")
        if not 1 <= first <= last <= len(accel):
            raise InputError(f"{rows.place(row, 4)} is outside the recording. Get the set again.")
        # Samples are counted from 1, and the last belongs to the segment.
        samples = np.arange(first - 1, last)
        recording = Recording.from_arrays(samples / RATE_HZ, accel[samples], gyro[samples])
        recordings.append(LabelledRecording(str(person), _ACTIVITIES[activity - 1], recording))
    return recordings
