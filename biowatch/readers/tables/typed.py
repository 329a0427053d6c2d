"""Tables that come with types: frames, Parquet, workbooks and recorders' binary files."""

import io
import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import polars as pl

from biowatch.errors import InputError
from biowatch.readers.sources import DAMAGE, MAX_UNPACKED_BYTES, ZIP, File, is_gt3x
from biowatch.readers.tables import binary_worker
from biowatch.readers.tables.header import HEAD_ROWS, HeaderScore, find_header
from biowatch.readers.tables.table import Table, damage_as_input_error, head_of, label_of
from biowatch.readers.unit_names import squash

_CAST_TO_TEXT = (pl.String, pl.Categorical, pl.Enum, pl.Boolean, pl.Datetime, pl.Date, pl.Time)
_CWA_OR_BIN = re.compile(rb"MD\xfc\x03|Device Identity\s+Device Unique Serial Code:")


def frame_table(frame: Any, name: str = "frame", label: str = "") -> Table:
    """A Polars or pandas frame as a table. Rows are counted from 0, as the frame counts them."""
    if isinstance(frame, pl.DataFrame):
        header, cells = frame.columns, frame
    else:
        if any(frame.index.names) or frame.index.dtype.kind in "mM":
            frame = frame.reset_index(names=[name or "time" for name in frame.index.names])
        header = [str(name) for name in frame.columns]
        cells = pl.DataFrame(
            [_from_pandas(frame.iloc[:, index]).alias(str(index)) for index in range(len(header))]
        )
    head = head_of(_first_rows(cells, name), len(header))
    return Table(name, label, tuple(header), lambda _: cells, 0, "row", cells.is_empty(), head=head)


def _first_rows(frame: pl.DataFrame, name: str) -> list[list[str]]:
    with damage_as_input_error(name):
        columns = [
            column.cast(pl.String, strict=False).to_list()
            if column.dtype.is_numeric() or column.dtype in _CAST_TO_TEXT
            else [None] * len(column)
            for column in frame.head(HEAD_ROWS)
        ]
    return [[(cell or "").strip() for cell in row] for row in zip(*columns, strict=True)]


def _from_pandas(column: Any) -> pl.Series:
    # polars.from_pandas would need PyArrow.
    if column.dtype.kind in "mM":
        return pl.Series(column.to_numpy(f"{column.dtype.kind}8[ns]"))
    if column.dtype.kind in "iuf":
        return pl.Series(column.to_numpy("float64", na_value=float("nan")))
    return pl.Series([str(cell) for cell in column], dtype=pl.String)


def parquet_table(file: File) -> Table:
    return frame_table(_decoded(file)[""], file.name, label_of(file.name))


def workbook_tables(file: File, score: HeaderScore) -> Iterator[Table]:
    """A table for each sheet that is not blank."""
    if not find_spec("fastexcel"):
        raise InputError(
            f"{file.name} is a workbook. Save it as CSV, or install its decoder: "
            "pip install fastexcel"
        )
    sheets = _decoded(file)
    for name, sheet in sheets.items():
        if not sheet.is_empty():
            label = squash(name) if len(sheets) > 1 else label_of(file.name) + squash(name)
            yield _sheet_table(f"{file.name}, sheet {name}", label, sheet, score)


def is_recorder_file(file: File) -> bool:
    """Whether a file is an ActiGraph `.gt3x`, an Axivity `.cwa` or a GENEActiv `.bin`."""
    head = file.read(64)
    if head.startswith(ZIP):
        with damage_as_input_error(file.name, *DAMAGE), file.open() as stream:
            return is_gt3x(zipfile.ZipFile(stream))
    return bool(_CWA_OR_BIN.match(head))


def recorder_table(file: File) -> Table:
    """The samples of a recorder's binary file. The preamble is the name of its format."""
    if not find_spec("actfast"):
        raise InputError(
            f"{file.name} is a recorder's binary file. Export it as raw CSV, or install its "
            "decoder: pip install 'biowatch[wristbands]'."
        )
    if not isinstance(file.content, Path):
        # The decoder takes only a path, and motion is never copied to disk in the clear.
        raise InputError(
            f"{file.name} is a recorder's binary file, which is read only from its own path. "
            "Unpack it and give that path, or export it as raw CSV."
        )
    ((format_name, frame),) = _decoded(file, file.content).items()
    if frame.is_empty():
        raise InputError(
            f"{file.name} holds no raw motion that can be decoded. Export it as raw CSV with its "
            "maker's software."
        )
    table = frame_table(frame, file.name, label_of(file.name))
    return replace(table, preamble=format_name, first_row=1, row_word="sample")


def _decoded(file: File, path: Path | None = None) -> dict[str, pl.DataFrame]:
    content = b"" if path else file.read()
    command = [sys.executable, "-P", binary_worker.__file__, str(MAX_UNPACKED_BYTES // 8)]
    command += [str(path)] if path else []
    # A damaged file can also make a decoder spin.
    timeout_s = 60 + (path.stat().st_size if path else len(content)) / 1e5
    with damage_as_input_error(file.name, subprocess.SubprocessError):
        result = subprocess.run(command, input=content, capture_output=True, timeout=timeout_s)
        if result.returncode == binary_worker.TOO_LARGE_STATUS:
            raise InputError(f"{file.name} is over the limit on its unpacked size. Split it.")
        result.check_returncode()
        output, frames = io.BytesIO(result.stdout), {}
        while line := output.readline():
            name, size = json.loads(line)
            frames[name] = pl.read_ipc_stream(output.read(size))
    return frames


def _sheet_table(name: str, label: str, sheet: pl.DataFrame, score: HeaderScore) -> Table:
    rows = _first_rows(sheet, name)
    header = find_header(rows, score)
    body = sheet[header.start :]
    return Table(
        name,
        label,
        header.names,
        lambda _: body,
        header.start + 1,
        is_empty=body.is_empty(),
        preamble="\n".join(",".join(row) for row in rows[: header.index]),
        head=head_of(rows[header.start :], sheet.width),
    )
