"""A table of ready features, one example a row."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from biowatch.datasets.collection import ACTIVITY_NAMES, DAY_NAMES, PATH_NAMES, PERSON_NAMES
from biowatch.datasets.labelled import Prepared
from biowatch.datasets.raw_files import column_named
from biowatch.errors import InputError
from biowatch.readers.tables import Rows, Table, open_tables, table_with_columns
from biowatch.readers.unit_names import squash

_LABEL_NAMES = ("label", *ACTIVITY_NAMES)
# These say which row it is or what its answer is, so a recogniser would cheat by them.
_BOOKKEEPING = re.compile(
    f"({'|'.join((*PERSON_NAMES, *_LABEL_NAMES, *DAY_NAMES))})?(id)?"
    r"|labelsource|(date)?time(stamp)?([mun]?s)?|index|unnamed\d+"
)
_MISSING = ("nan", "-nan", "na", "n/a", "#n/a", "none")


def is_feature_table(path: Path) -> bool:
    """Whether a file is a table of people and labels that, unlike a manifest, lists no files."""
    try:
        return table_with_columns(path, PERSON_NAMES, _LABEL_NAMES).find(*PATH_NAMES) is None
    except InputError:
        return False


def load_feature_table(path: Path) -> Prepared:
    """Every row of a table with a person, a label and features."""
    table = table_with_columns(path, PERSON_NAMES, _LABEL_NAMES)
    found = (table.find(*names) for names in (PERSON_NAMES, _LABEL_NAMES))
    person, label = (column for column in found if column is not None)
    names = feature_names(table)
    values, rows = feature_rows(table, names, person, label)
    labels, people = rows.text(label).str.to_lowercase(), rows.text(person)
    return Prepared(values, names, np.array(labels, str), np.array(people, str))


def load_features(path: str | Path, columns: Sequence[str] | None = None) -> Prepared:
    """Every row of a table, for prediction. `label` and `person` are empty strings.

    `columns` picks the features by name and in that order, such as those a model was fitted on.
    """
    tables = [table for table in open_tables(path, _count_words) if not table.is_empty]
    if len(tables) != 1:
        raise InputError(f"{path} holds {len(tables)} tables with rows. Give one feature table.")
    names = feature_names(tables[0]) if columns is None else tuple(columns)
    values, _ = feature_rows(tables[0], names)
    return Prepared(values, names, np.full(len(values), ""), np.full(len(values), ""))


def feature_names(table: Table) -> tuple[str, ...]:
    """The header, less the columns of people, labels, times and row numbers."""
    names = tuple(
        name
        for name in table.header
        if not name.lower().startswith("label:") and not _BOOKKEEPING.fullmatch(squash(name))
    )
    if not names:
        raise InputError(
            f"{table.name} has no features. Add columns of numbers under a header, "
            "or a path column to make it a manifest of recordings."
        )
    return names


def feature_rows(
    table: Table, names: Sequence[str], *others: int
) -> tuple[NDArray[np.float32], Rows]:
    """The named features, and the rows that they came from, with the `others` columns as text."""
    columns = [column_named(table, name) for name in names]
    # A row in which every feature is missing still counts, if any other cell of it is filled.
    kept = others or range(len(table.header))
    rows = table.rows(dict.fromkeys(kept, pl.String()) | dict.fromkeys(columns, pl.Float64()))
    if not len(rows):
        raise InputError(f"{table.name} has no rows. Add one for each example.")
    return np.column_stack([_feature(rows, column) for column in columns]), rows


def _feature(rows: Rows, column: int) -> NDArray[np.float32]:
    cells = rows.cells[column]
    numbers = rows.numbers(column)
    faults = numbers.cast(pl.Float32).is_infinite()
    if cells.dtype == pl.String:
        words = cells.str.to_lowercase()
        numbers = numbers.set(words == "true", 1).set(words == "false", 0)
        faults |= numbers.is_nan() & ~words.is_in(_MISSING)
    if faults.any():
        raise InputError(
            f"{rows.place(faults.arg_true()[0], column)} is not a finite number. Leave a missing "
            "value empty, and remove columns that are not features. "
            "In a manifest, name the column of files path."
        )
    return numbers.cast(pl.Float32).to_numpy()


def _count_words(cells: Sequence[str]) -> int:
    """A header has more words than a title above it or a row below it."""
    return sum(cell[:1].isalpha() and cell.lower() not in _MISSING for cell in cells)
