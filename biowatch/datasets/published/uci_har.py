"""UCI-HAR's windows of 128 samples, from a phone at the waist of 30 people.

Anguita, Ghio, Oneto, Parra and Reyes-Ortiz, ESANN, 2013. Commercial use is prohibited.
"""

from pathlib import Path

import numpy as np

from biowatch.datasets.labelled import Prepared
from biowatch.datasets.published.hapt import BASIC_ACTIVITIES, RATE_HZ
from biowatch.datasets.raw_files import FilesByName, matrix
from biowatch.errors import InputError
from biowatch.recording import GRAVITY

FILE_NAME = r"(body_acc|total_acc|body_gyro)_[xyz]_(train|test)\.txt"
ARCHIVE_NAME = r"UCI HAR Dataset\.zip"

_FACTORS = {"body_acc": GRAVITY, "total_acc": GRAVITY, "body_gyro": 1.0}
_COLUMNS = {f"{signal}_{axis}": factor for signal, factor in _FACTORS.items() for axis in "xyz"}
_SAMPLES = 128


def load_uci_har(path: Path) -> Prepared:
    """The training windows and then the test windows, in m/s² and rad/s."""
    found = FilesByName(path, rf"{FILE_NAME}|(y|subject)_(train|test)\.txt", ARCHIVE_NAME)
    values, labels, people = [], [], []
    for part in ("train", "test"):
        signals = [matrix(found[f"{name}_{part}.txt"], _SAMPLES) for name in _COLUMNS]
        label, person = (matrix(found[f"{name}_{part}.txt"], 1)[:, 0] for name in ("y", "subject"))
        if len({len(each) for each in (*signals, label, person)}) > 1:
            raise InputError(f"{path}: the {part} files differ in length. Get the set again.")
        if not np.isin(label - 1, range(len(BASIC_ACTIVITIES))).all():
            raise InputError(f"{path}: y_{part}.txt has a label outside 1-6. Get the file again.")
        values.append((np.stack(signals, axis=-1) * list(_COLUMNS.values())).astype(np.float32))
        labels.append(np.array(BASIC_ACTIVITIES)[label.astype(int) - 1])
        people.append(person.astype(int))
    return Prepared(
        np.concatenate(values),
        tuple(_COLUMNS),
        np.concatenate(labels),
        np.concatenate(people).astype(str),
        RATE_HZ,
        tuple(map(str, np.unique(people[1]))),
    )
