"""Find where the header and the data start, among the first rows of any table."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median_high

from biowatch.readers.unit_names import is_unit, squash

HEADER_SEARCH_ROWS = 150
HEAD_ROWS = 300

Row = Sequence[str]
# How well a row serves as the header that a caller wants: 0 for not at all.
HeaderScore = Callable[[Row], int]

_NUMBER = re.compile(r"(?i)[-+\u2212]?([\d.,]*\d[.,]?(e[-+\u2212]?\d+)?|nan|inf)")
_TIME_TEXT = re.compile(
    r"(\d{1,4}[-/. ]\w{1,3}[-/. ]\d{1,4}[T_, ]+|\d+ days?,? )?"
    r"\d\d?:\d\d[-+:.,\d]*( ?[A-Za-z]{1,3})?[-+: \d]*"
)
# A first row that lacks a value must be refused like any other, and not be taken for a title.
_NO_VALUE = {"na", "n/a", "#n/a", "none", "null"}
_TYPICAL_ROWS = 15
_AXES = 3


@dataclass(frozen=True)
class Header:
    """The columns' `names`, which are empty if no row gives them.

    `index` is the row of the names, and `start` the first row of data.
    """

    names: tuple[str, ...]
    index: int
    start: int


def is_number(cell: str) -> bool:
    return len(cell) < 50 and bool(_NUMBER.fullmatch(cell))


def number_of(cell: str) -> float:
    """A cell's number, or NaN."""
    try:
        return float(cell.replace("\u2212", "-").replace(",", "."))
    except ValueError:
        return math.nan


def is_time_text(cell: str) -> bool:
    return len(cell) < 50 and bool(_TIME_TEXT.fullmatch(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_time_text(cell)


def typical_rows(rows: Sequence[Row]) -> list[Row]:
    """The last rows that are filled, which lie below any preamble."""
    return [row for row in rows if any(row)][-_TYPICAL_ROWS:]


def find_header(rows: Sequence[Row], score: HeaderScore) -> Header:
    """The row that scores best, or else the one above the first row of data, if it fits."""
    scores = [score(row) for row in rows[:HEADER_SEARCH_ROWS]]
    if any(scores):
        return _with_neighbours(rows, scores.index(max(scores)))
    start = _first_data_row(rows)
    above = [index for index in range(start) if any(rows[index])]
    if len(above) > 1 and _is_units(rows[above[-1]]):
        above.pop()
    if above and _filled(rows[above[-1]]) >= max(2, _filled(rows[start]) - 1):
        return _with_neighbours(rows, above[-1])
    width = max(len(row) for row in rows[start : start + 2])
    return Header(("",) * width, start, start)


def _first_data_row(rows: Sequence[Row]) -> int:
    typical = typical_rows(rows) or [()]
    values = median_high(sum(map(is_value, row)) for row in typical)
    width = median_high(map(_filled, typical))
    for index, row in enumerate(rows):
        found = sum(is_value(cell) or cell.lower() in _NO_VALUE for cell in row)
        if found >= _AXES or (found >= values and _filled(row) >= width):
            return index
    return 0


def _with_neighbours(rows: Sequence[Row], index: int) -> Header:
    """The names at `index`, joined with any row of sensors above and of units below."""
    names = list(rows[index])
    axes = [squash(name) for name in names if squash(name) in ("x", "y", "z")]
    if index and len(axes) > len(set(axes)):
        group = ""
        for column, cell in enumerate(rows[index - 1][: len(names)]):
            # A merged cell fills only the first of its columns.
            group = cell or group
            if not names[column] or squash(names[column]) in axes:
                names[column] = f"{group} {names[column]}".strip()
    for below, row in enumerate(rows[index + 1 : index + 3], index + 1):
        if _is_units(row):
            for column, unit in enumerate(row[: len(names)]):
                bare = unit[1:-1] if unit[:1] in "([" else unit
                names[column] += f" ({bare})" if squash(unit) else ""
            return Header(tuple(names), index, below + 1)
        if any(map(is_value, row)) or not _is_repetitive(row):
            break
    return Header(tuple(names), index, index + 1)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if squash(cell)]
    units = sum(map(is_unit, cells))
    return any(row) and units >= min(_AXES, len(cells)) and not any(map(is_value, cells))


def _is_repetitive(row: Row) -> bool:
    """Whether a row is blank or marks whole groups of columns, as Shimmer's "CAL" does."""
    return len(set(filter(None, row))) <= _filled(row) / 2


def _filled(row: Row) -> int:
    return sum(map(bool, row))
