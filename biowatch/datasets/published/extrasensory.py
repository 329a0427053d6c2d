"""ExtraSensory's features of a phone and a watch, one row a minute, labelled with a location.

Vaizman, Ellis and Lanckriet, IEEE Pervasive Computing 16(4), 2017. The people labelled themselves.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from biowatch.datasets.feature_table import feature_names, feature_rows
from biowatch.datasets.labelled import Prepared
from biowatch.datasets.raw_files import FilesByName, column_named
from biowatch.errors import InputError
from biowatch.readers.tables import table_with_columns

FILE_NAME = r".+\.features_labels\.csv"

_LABELS = ("label:LOC_home", "label:AT_SCHOOL", "label:OR_indoors", "label:OR_outside")


def load_extrasensory(path: Path) -> Prepared:
    """The minutes that have a location. A person is the identifier in the file's name."""
    names: tuple[str, ...] = ()
    values, labels, people = [], [], []
    for name, file in sorted(FilesByName(path, FILE_NAME).items()):
        table = table_with_columns(file, *([label] for label in _LABELS))
        names = names or feature_names(table)
        cells, _ = feature_rows(table, (*names, *_LABELS), column_named(table, "timestamp"))
        location = _location(*(cells[:, len(names) :] == 1).T)
        values.append(cells[location != "", : len(names)])
        labels.append(location[location != ""])
        people += [name.partition(".")[0]] * len(labels[-1])
    if not people:
        raise InputError(f"{path} has no minute with a location. Give more people's files.")
    return Prepared(np.concatenate(values), names, np.concatenate(labels), np.array(people))


def _location(
    home: NDArray[np.bool_],
    school: NDArray[np.bool_],
    indoors: NDArray[np.bool_],
    outside: NDArray[np.bool_],
) -> NDArray[np.str_]:
    """The first that applies, so "indoors" is any other building. A contradiction has none."""
    contradiction = (home & school) | (indoors & outside)
    return np.select(
        [contradiction, outside, home, school, indoors],
        ["", "outdoors", "home", "school", "indoors"],
        "",
    )
