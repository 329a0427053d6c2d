"""Which of a score file's columns holds what: by its header, or else by what the cells are."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from biowatch.errors import InputError
from biowatch.readers.scores import trial_names as names
from biowatch.readers.tables import Rows, Table, name_of, open_tables
from biowatch.readers.tables.header import Row, is_number
from biowatch.readers.unit_names import squash

_ROLES = (
    names.SCORE + names.DISTANCE,
    names.GENUINE + names.IMPOSTOR,
    names.USER,
    names.PROBE_USER,
)
# bob's lines are the claimed person, a model if there are five, the true person, probe and score.
_BOBS_PEOPLE = {4: (0, 1), 5: (0, 2)}
_ADD_HEADER = "Add a header that names the columns score and genuine."


@dataclass(frozen=True, eq=False)
class ScoreFile:
    """A file's rows, and the column of each role that it has. `ids` name a trial's two sides."""

    rows: Rows
    score: int | None
    label: int | None
    user: int | None = None
    probe_user: int | None = None
    activity: int | None = None
    ids: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        return self.rows.table.name

    def is_named(self, column: int | None, known: tuple[str, ...]) -> bool:
        return column is not None and squash(self.rows.table.header[column]) in known

    def scores(self) -> NDArray[np.float64]:
        if self.score is None:
            raise InputError(
                f"{self.name} has no column of scores. Name it score, or give the scores too."
            )
        score = self.rows.numbers(self.score).to_numpy().astype(np.float64)
        if not (finite := np.isfinite(score)).all():
            place = self.rows.place(int(finite.argmin()), self.score)
            raise InputError(f"{place} is not a finite number. Mend it or remove the row.")
        return score

    def genuine(self) -> NDArray[np.bool_] | None:
        """By the labels, or else by whether the two people agree. None if the file has neither."""
        if self.label is None:
            if self.user is None or self.probe_user is None:
                return None
            return (self.rows.text(self.user) == self.rows.text(self.probe_user)).to_numpy()
        cells, inverted = self.rows.text(self.label), self.is_named(self.label, names.IMPOSTOR)
        words = cells.unique(maintain_order=True)
        meanings = {word: names.is_genuine(word, inverted=inverted) for word in words}
        # Beside 0, a -1 is a third class, such as a trial that could not be scored.
        has_zero = (words.cast(pl.Float64, strict=False) == 0).any()
        for word, meaning in meanings.items():
            if meaning is None or (has_zero and word.startswith("-1")):
                place = self.rows.place((cells == word).arg_true()[0], self.label)
                raise InputError(
                    f"{place} is neither genuine nor impostor. "
                    "Write 1 or 0, true or false, or target or nontarget."
                )
        return cells.is_in([word for word, meaning in meanings.items() if meaning]).to_numpy()


def open_score_file(source: Any, *, is_one_of_two: bool) -> ScoreFile:
    tables = [table for table in open_tables(source, _header_score) if table.header]
    best = max((_header_score(table.header) for table in tables), default=0)
    tables = [table for table in tables if _header_score(table.header) == best]
    if len(tables) > 1:
        listed = ", ".join(table.name for table in tables[:4])
        raise InputError(f"Several tables could be meant: {listed}. Give only one.")
    if not tables or tables[0].is_empty:
        raise InputError(f"{name_of(source)} has no scores. Add a row for each trial.")
    table = tables[0]
    if best:
        return _by_header(table)
    file = _by_cells(table, is_one_of_two)
    if any(table.header) and file.label is not None:
        # Under a name that is not known, 1 and true could as well mark the impostors.
        label = table.first_cells(file.label)[0]
        if names.is_genuine(label) != names.is_genuine(label, inverted=True):
            raise InputError(
                f"{table.name} has no table with the columns score, genuine. {_ADD_HEADER}"
            )
    return file


def _header_score(cells: Row) -> int:
    found = {squash(cell) for cell in cells if not cell[:1].isdigit()}
    roles = sum(not found.isdisjoint(role) for role in _ROLES)
    has_score = not found.isdisjoint(_ROLES[0])
    if has_score and roles > 1:
        return roles + 1
    # One name alone may be a word of a title, and "target" may be a trial's label.
    if any(is_number(cell) or len(cell.split()) > 3 for cell in cells):
        return 0
    return 2 if has_score else int(not names.are_labels(found.intersection(_ROLES[1])))


def _by_header(table: Table) -> ScoreFile:
    score, label = table.find(*_ROLES[0]), _label_column(table)
    people = [table.find(*known) for known in (names.USER, names.PROBE_USER, names.ACTIVITY)]
    if None in people[:2]:
        # One person's column alone, under another name, is more likely something else.
        people[:2] = table.find("user"), table.find("probe_user")
    if score is not None and label is None and None in people[:2]:
        label = table.find(*_ROLES[1])
    ids = [at for at, name in enumerate(table.header) if name and at not in (score, label)]
    types: dict[int, pl.DataType] = {} if score is None else {score: pl.Float64()}
    has_trials = score is not None and label is not None
    wanted = [label, *people, *([] if has_trials else ids)]
    rows = _loaded(table, types | {column: pl.String() for column in wanted if column is not None})
    user, probe_user, activity = people
    return ScoreFile(rows, score, label, user, probe_user, activity, tuple(ids))


def _label_column(table: Table) -> int | None:
    """`genuine`, or else the first of its other names that holds labels: `label` may not."""
    for name in _ROLES[1]:
        column = table.find(name)
        if column is not None and (
            name == "genuine" or names.are_labels(table.first_cells(column))
        ):
            return column
    return None


def _by_cells(table: Table, is_one_of_two: bool) -> ScoreFile:
    filled = [column for column in range(len(table.header)) if table.first_cells(column)]
    rows = _loaded(table, dict.fromkeys(filled or [0], pl.String()))
    labels = [column for column in filled if _holds_labels(rows, column)]
    score = _score_column(rows, [column for column in filled if column not in labels])
    if len(filled) == 1 and not is_one_of_two:
        labels = []
    if len(labels) > 1:
        raise _ambiguous(table, "say whether a trial is genuine")
    label = next(iter(labels), None)
    ids = tuple(column for column in filled if column not in (score, label))
    if score == len(filled) - 1 and (people := _BOBS_PEOPLE.get(len(filled))):
        same = rows.cells[people[0]] == rows.cells[people[1]]
        claimed = rows.cells[people[0]]
        if (
            label is None
            and same.any()
            and claimed.filter(same).n_unique() >= claimed.n_unique() / 2
        ):
            return ScoreFile(rows, score, None, *people, ids=ids)
        if label is not None and same.any() and not is_one_of_two:
            # A list of trials may pair a sample with itself, but then calls that trial genuine.
            agrees = all(map(names.is_genuine, rows.cells[label].filter(same).unique()))
            if label in people or not agrees:
                raise _ambiguous(table, "say whether a trial is genuine")
    return ScoreFile(rows, score, label, ids=ids)


def _holds_labels(rows: Rows, column: int) -> bool:
    """Whether a column has labels of both classes, or all but a few cells are such words."""
    counts = rows.cells[column].drop_nulls().value_counts()
    if len(counts) > 20:
        return False
    known = [(word, count) for word, count in counts.rows() if names.is_genuine(word) is not None]
    if any(not is_number(word) and len(word) > 3 for word, _ in known):
        return bool(sum(count for _, count in known) >= len(rows) / 2)
    classes = {names.is_genuine(word) for word, _ in known}
    return len(known) == len(counts) and len(classes) == 2


def _score_column(rows: Rows, columns: list[int]) -> int | None:
    """The one column of fractions, or else the last one if it has whole numbers."""
    table = rows.table
    numeric = [c for c in columns if np.mean(list(map(is_number, table.first_cells(c)))) >= 0.5]
    fractional = [c for c in numeric if (rows.numbers(c).fill_nan(0) % 1 != 0).any()]
    if len(fractional) > 1:
        raise _ambiguous(table, "be the score")
    if not fractional and table.separator == "," and _may_be_decimal_commas(rows, numeric):
        raise InputError(
            f"{table.name}: its commas may be decimal marks or may separate columns. Write "
            "decimal points, or add a header that names the column score."
        )
    if fractional and table.head[0] == ("0",) and not any(table.header):
        cells = rows.cells[0][1:]
        if len(cells) > 1 and cells.str.contains(".", literal=True).all():
            raise InputError(
                f"{table.name} starts with a 0 that may be a score or the header that pandas "
                "writes. Remove it, or write the score as 0.0."
            )
    return next(iter(fractional), columns[-1] if numeric and numeric[-1] == columns[-1] else None)


def _may_be_decimal_commas(rows: Rows, numeric: list[int]) -> bool:
    """Whether the last column of whole numbers may be the decimals of the one before it."""
    if not numeric or any(rows.table.header) or numeric[-1] == 0:
        return False
    before = rows.table.first_cells(numeric[-1] - 1)
    return all(map(is_number, before))


def _loaded(table: Table, types: dict[int, pl.DataType]) -> Rows:
    rows = table.rows(types)
    if not len(rows):
        raise InputError(f"{table.name} has no scores. Add a row for each trial.")
    return rows


def _ambiguous(table: Table, role: str) -> InputError:
    return InputError(f"{table.name} has several columns that could {role}. {_ADD_HEADER}")
