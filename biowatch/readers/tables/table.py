"""A table of any file type: its header, and its columns as numbers or text."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import PurePath

import polars as pl

from biowatch.errors import InputError
from biowatch.readers.tables.encoding import is_garbled
from biowatch.readers.tables.header import Row
from biowatch.readers.unit_names import squash

# Every cell below the header. A loader may parse the given columns as the given types.
Loader = Callable[[Mapping[int, pl.DataType]], pl.DataFrame]

_PADDING = ' \0\t\r\n"\xa0\u200b\u202f\u3000\ufeff'
_THOUSANDS = r"^-?[1-9]\d{0,2}[.,]\d{3}$"
_PARSER_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """`name` is for messages, and `label` is the squashed name of the file, sheet or sensor.

    `preamble` is the text above the header, and `head` the first rows below it, by which a format
    can be told without loading the table. `code_page` is as in `Text`. A format may set
    `leading_rows`, which look like data and are not.
    """

    name: str
    label: str
    header: tuple[str, ...]
    load: Loader
    first_row: int = 1
    row_word: str = "row"
    is_empty: bool = False
    preamble: str = ""
    head: Sequence[Row] = ()
    code_page: str | None = None
    separator: str | None = None
    leading_rows: int = 0

    def first_cells(self, column: int) -> list[str]:
        """The cells of a column in `head` that are filled."""
        return [row[column] for row in self.head if row[column]]

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that is there, whatever its case or spacing."""
        squashed = [squash(cell) for cell in self.header]
        for name in map(squash, names):
            if squashed.count(name) > 1:
                raise InputError(f"{self.name} has two columns named {name}. Rename one.")
            if name in squashed:
                return squashed.index(name)
        return None

    def column(self, name: str | int) -> int | None:
        """A column by its name, or else by its number from 1."""
        if isinstance(name, str) and (column := self.find(name)) is not None:
            return column
        is_number = str(name).isdecimal() and 0 < int(name) <= len(self.header)
        return int(name) - 1 if is_number else None

    def place(self, row: int, column: int) -> str:
        """Where a cell is, as a person would look for it."""
        name = self.header[column] or str(column + 1)
        return f"{self.name}, {self.row_word} {self.first_row + row}, column {name}"

    def rows(self, types: Mapping[int, pl.DataType]) -> "Rows":
        """Load the columns that are keys of `types`, less blank rows, comments and headers."""
        with damage_as_input_error(self.name):
            return self._rows(types)

    def _rows(self, types: Mapping[int, pl.DataType]) -> "Rows":
        frame = self.load(types)
        cells = {column: _trimmed(frame.to_series(column)) for column in types}
        skipped = pl.repeat(False, frame.height, eager=True)
        if all(series.dtype == pl.String for series in cells.values()):
            column, series = next(iter(cells.items()))
            repeats = series == self.header[column]
            # A comment fills no other cell, which tells it from a name that starts with "#".
            comments = _trimmed(frame.to_series(0)).cast(pl.String).str.starts_with("#")
            for other in (series for column, series in cells.items() if column):
                comments &= other.is_null()
            skipped = (repeats | comments).fill_null(False)
        blank = pl.repeat(True, frame.height, eager=True)
        for series in cells.values():
            blank &= series.is_null()
        unused = blank | skipped
        if self.leading_rows:
            unused |= (~unused).cum_sum() <= self.leading_rows
        if not unused.any():
            return Rows(self, cells, None, 0)
        cells = {column: series.filter(~unused) for column, series in cells.items()}
        return Rows(self, cells, (~unused).arg_true(), int(skipped.sum()))


@dataclass(frozen=True, eq=False, repr=False)
class Rows:
    """The loaded columns of a table. Empty cells are null."""

    table: Table
    cells: Mapping[int, pl.Series]
    source_rows: pl.Series | None
    skipped_lines: int

    def __len__(self) -> int:
        return len(next(iter(self.cells.values())))

    def place(self, row: int, column: int) -> str:
        return self.table.place(row if self.source_rows is None else self.source_rows[row], column)

    def filter(self, keep: pl.Series) -> "Rows":
        numbers = keep.arg_true() if self.source_rows is None else self.source_rows.filter(keep)
        cells = {column: series.filter(keep) for column, series in self.cells.items()}
        return replace(self, cells=cells, source_rows=numbers)

    def numbers(self, column: int) -> pl.Series:
        """The column as floats, with NaN for each cell that is not a number."""
        series = self.cells[column]
        if series.dtype.is_float():
            return series
        if series.dtype.is_numeric():
            return series.cast(pl.Float64)
        text = series.cast(pl.String).str.replace_all("\u2212", "-", literal=True)
        self._refuse_thousands(text, column)
        parsed = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        return parsed.fill_null(float("nan")).set(text.is_null(), None)

    def text(self, column: int) -> pl.Series:
        """The column as text, each accented letter in one form. Every cell must be filled."""
        series = self.cells[column].cast(pl.String)
        if series.has_nulls():
            place = self.place(series.is_null().arg_true()[0], column)
            raise InputError(f"{place} is empty. Fill it in or remove the row.")
        accented = series.filter(series.str.len_bytes() > series.str.len_chars())
        for label in accented.unique(maintain_order=True):
            if is_garbled(label, self.table.code_page):
                raise InputError(
                    f"{self.place((series == label).arg_true()[0], column)} is in an encoding that "
                    "cannot be told: it is not UTF-8, and does not read as Windows-1252. Save the "
                    'table as UTF-8, which is "CSV UTF-8" in Excel.'
                )
        return series.str.normalize("NFC")

    def _refuse_thousands(self, text: pl.Series, column: int) -> None:
        """Refuse "980" beside "1,020" where the table's decimal mark is the other one."""
        for mark, other in (",.", ".,"):
            marked = text.filter(text.str.contains(mark, literal=True))
            if marked.is_empty() or not marked.str.contains(_THOUSANDS).all():
                continue
            texts = (series for series in self.cells.values() if series.dtype == pl.String)
            if any(series.str.contains(rf"^-?\d+[{other}]\d+$").any() for series in texts):
                place = self.place(text.str.contains(mark, literal=True).arg_true()[0], column)
                raise InputError(
                    f"{place}: '{mark}' may mark thousands or decimals. "
                    "Save the table without thousands separators."
                )


def head_of(rows: Iterable[Row], width: int) -> tuple[Row, ...]:
    """The rows that are neither blank nor comments, each `width` cells long."""
    filled = (row for row in rows if any(row) and (any(row[1:]) or row[0][:1] != "#"))
    return tuple((*row, *[""] * (width - len(row)))[:width] for row in filled)


def label_of(name: str) -> str:
    return squash(PurePath(name).stem)


@contextmanager
def damage_as_input_error(name: str, *others: type[BaseException]) -> Iterator[None]:
    """Turn a parser's errors into ours. They are not chained, because they quote cells."""
    damage: tuple[type[BaseException], ...] = (*_PARSER_ERRORS, *others)
    try:
        yield
    except InputError:
        raise
    except damage:
        raise InputError(f"{name} is damaged or is not a table. Export it again.") from None


def is_constant(series: pl.Series) -> bool:
    return not series.has_nulls() and bool((series == series[0]).all())


def _trimmed(series: pl.Series) -> pl.Series:
    if series.dtype.is_numeric() or series.dtype.is_temporal():
        return series
    text = series.cast(pl.String)
    # A device's name on every row of a day need not be trimmed millions of times.
    if len(text) > 1 and is_constant(text) and _trimmed(text[:1]).equals(text[:1]):
        return text
    text = text.str.strip_chars(_PADDING)
    return text.set(text.is_in(["", "null", "NULL"]).fill_null(False), None)
