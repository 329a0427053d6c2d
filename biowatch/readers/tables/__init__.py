"""The one table reader, which recordings, manifests and score files all go through."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from biowatch.errors import InputError
from biowatch.readers.sources import File, files
from biowatch.readers.tables.delimited import text_table
from biowatch.readers.tables.encoding import as_text
from biowatch.readers.tables.header import HeaderScore
from biowatch.readers.tables.json_records import json_tables, looks_like_json
from biowatch.readers.tables.table import Rows, Table
from biowatch.readers.tables.typed import (
    frame_table,
    is_recorder_file,
    parquet_table,
    recorder_table,
    workbook_tables,
)
from biowatch.readers.unit_names import squash

__all__ = ["Rows", "Table", "headless_table", "name_of", "open_tables", "table_with_columns"]

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Recorders put these beside the motion, and they can be far larger.
_MEDIA = (".3gp", ".caf", ".heic", ".jpeg", ".jpg", ".m4a", ".mov", ".mp4", ".png", ".wav")


def open_tables(source: Any, score: HeaderScore) -> list[Table]:
    """Every table in a path, file object or frame, recognised by content. Cells load later."""
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if hasattr(source, "columns"):
        return [frame_table(source)]
    tables: list[Table] = []
    json_files, recorder_files = [], []
    for file in [source] if isinstance(source, File) else files(source, _is_not_media):
        magic = file.read(4)
        if magic == b"PAR1":
            tables.append(parquet_table(file))
        elif is_recorder_file(file):
            recorder_files.append(file)
        elif magic in _WORKBOOKS:
            tables += workbook_tables(file, score)
        elif (text := as_text(file)) is None:
            continue
        elif looks_like_json(text.file):
            json_files.append(text.file)
        elif table := text_table(text, score):
            tables.append(table)
    tables += json_tables(json_files)
    # A recorder's own file often lies beside its export, which needs no decoder.
    if not any(score(table.header) or table.preamble for table in tables):
        tables += map(recorder_table, recorder_files)
    return tables


def table_with_columns(source: Any, *columns: Sequence[str]) -> Table:
    """The one table in `source` that has each column, under any of that column's names."""

    def score(cells: Sequence[str]) -> int:
        found = set(map(squash, cells))
        return sum(not found.isdisjoint(map(squash, names)) for names in columns)

    tables = [table for table in open_tables(source, score) if score(table.header) == len(columns)]
    if len(tables) == 1:
        return tables[0]
    if tables:
        names = ", ".join(table.name for table in tables[:4])
        raise InputError(f"Several tables could be meant: {names}. Give only one.")
    wanted = ", ".join(names[0] for names in columns)
    raise InputError(
        f"{name_of(source)} has no table with the columns {wanted}. Add a header that names them."
    )


def headless_table(file: File, names: Sequence[str]) -> Table:
    """A text table that has no header, under the names that its format gives the columns."""
    text = as_text(file)
    if table := text and text_table(text, lambda cells: 0, names):
        return table
    raise InputError(f"{file.name} is empty or is not text. Get the file again.")


def _is_not_media(name: str) -> bool:
    return not name.lower().endswith(_MEDIA)


def name_of(source: Any) -> str:
    """What to call a source in a message."""
    if isinstance(source, File):
        return source.name
    if isinstance(source, str) or hasattr(type(source), "__fspath__"):
        return str(source)
    return "The input"
