"""What the readers of published sets share: finding their files, and columns as arrays."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from biowatch.errors import InputError
from biowatch.readers.sources import File, files
from biowatch.readers.tables import Rows, Table, headless_table
from biowatch.recording import MAX_VALUE


def names_in(path: Path) -> list[str]:
    """The names of all that a folder or zip holds, or else the file's own."""
    if path.is_dir():
        return [file.name for file in path.rglob("*")]
    try:
        with zipfile.ZipFile(path) as archive:
            return [Path(name).name for name in archive.namelist()]
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return [path.name]


def is_named(name: str, *patterns: str) -> bool:
    """Whether a file, gzipped or not, has one of these names."""
    return any(re.fullmatch(pattern, name.removesuffix(".gz")) for pattern in patterns)


def named_files(path: Path, pattern: str, *archives: str) -> Iterator[tuple[re.Match[str], File]]:
    """Each file whose name fits `pattern`. Zips inside `path` are opened if named in `archives`."""
    for file in files(path, lambda name: is_named(name, pattern, *archives)):
        if match := re.fullmatch(pattern, Path(file.name).name.removesuffix(".gz")):
            yield match, file


class FilesByName(dict[str, File]):
    """The files of a set in which each name occurs once. Asking for one that is absent says so."""

    def __init__(self, path: Path, pattern: str, *archives: str) -> None:
        self._path = path
        for match, file in named_files(path, pattern, *archives):
            # A set is often unpacked beside its archive.
            first = self.setdefault(match[0], file)
            if first is not file and first.read() != file.read():
                raise InputError(f"{first.name} and {file.name} differ. Give only one of them.")

    def __missing__(self, name: str) -> File:
        raise InputError(f"{self._path} lacks {name}. Give the folder of the whole data set.")


def column_named(table: Table, name: str) -> int:
    """The column of exactly this name, or else of this name in another case or spacing."""
    column = table.header.index(name) if table.header.count(name) == 1 else table.find(name)
    if column is None:
        raise InputError(f"{table.name} has no column {name}. Add it, or check the header.")
    return column


def numeric_rows(file: File, width: int) -> Rows:
    """A file of `width` numbers a line, with no header."""
    rows = headless_table(file, [""] * width).rows(dict.fromkeys(range(width), pl.Float64()))
    if not len(rows):
        raise InputError(f"{file.name} has no numbers. Get the file again.")
    return rows


def finite(rows: Rows, columns: Sequence[int], limit: float = MAX_VALUE) -> NDArray[np.float64]:
    """The columns as (rows, columns). A cell that holds no usable number is refused."""
    values = np.column_stack([rows.numbers(column).cast(pl.Float64) for column in columns])
    if len(faults := np.argwhere(~(np.abs(values) <= limit))):
        row, column = map(int, faults[0])
        raise InputError(
            f"{rows.place(row, columns[column])} is missing, out of range or not a number. "
            "Get the file again."
        )
    return values


def matrix(file: File, width: int) -> NDArray[np.float64]:
    """All of a file of `width` finite numbers a line."""
    return finite(numeric_rows(file, width), range(width))
