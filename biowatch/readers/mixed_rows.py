"""Rows of several sensors, devices or people in one table, which must never become one stream."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from biowatch.errors import InputError
from biowatch.readers.column_names import names_sensor
from biowatch.readers.columns import channels_of
from biowatch.readers.tables import Rows, Table
from biowatch.readers.tables.header import is_value
from biowatch.readers.tables.table import damage_as_input_error
from biowatch.readers.tables.typed import frame_table
from biowatch.readers.unit_names import squash

_SUFFIX = "(id|uid|uuid|name|no|nr|num|number|code|address|addr|serial|tag|label|index)?"
# One stream has one of these, so a second value is a second stream.
_OWNER = re.compile(
    "(device|dev|watch|band|wearable|imu|node|mac|serial|subject|subj|user|participant|person"
    f"|patient|wearer|volunteer|athlete|player|proband){_SUFFIX}|pid|uid|sid|pptid"
)
# These may also number packets or mark phases, which follow one another in time.
_MAYBE_OWNER = re.compile(
    "(body|sensor)?(sensor|source|wrist|hand|arm|side|position|location|placement|site|unit|model"
    f"|stream|channel|type|session|recording|trial|file|id|name|tag|address){_SUFFIX}"
)
# These runs of one person may well each start the clock again.
_RUNS = re.compile(f"(session|recording|trial|file){_SUFFIX}")
_SENSOR_COLUMNS = ("sensor", "sensor type", "sensor name", "type", "sensor type id", "sensor id")
_ANDROID_SENSORS = {
    "1": "accelerometer",
    "4": "gyroscope",
    "9": "gravity",
    "10": "linearacceleration",
    "16": "gyroscopeuncalibrated",
    "35": "accelerometeruncalibrated",
}
_MAX_STREAMS = 64
_ROWS_LOOKED_AT = 3000


def by_sensor(table: Table, where: Mapping[str, str]) -> Iterator[Table]:
    """Split a table whose rows of x, y, z each name their sensor, keeping those `where` wants."""
    column = None if table.is_empty else _sensor_column(table)
    if column is None:
        yield table
        return
    with damage_as_input_error(table.name):
        frame = table.load({})
        sensor = frame.to_series(column).cast(pl.String).str.strip_chars().str.replace(r"\.0+$", "")
        frame = frame.with_columns(sensor)
        groups = frame.filter(sensor != "", sensor != table.header[column]).partition_by(
            sensor.name, as_dict=True
        )
    if len(groups) > _MAX_STREAMS:
        yield table
        return
    labels = _labels([str(name) for (name,) in groups])
    wanted = wanted_values(table, where, strict=False).get(column)
    if wanted is not None and (wanted,) not in groups:
        raise _no_rows(table, column)
    for (name,), rows in groups.items():
        if labels[str(name)] is not None and wanted in (None, name):
            place = f"{table.name}, {table.header[column]} {name}"
            part = frame_table(rows, place, labels[str(name)] or table.label)
            yield replace(
                part, header=table.header, preamble=table.preamble, first_row=1, row_word="sample"
            )


def wanted_values(table: Table, where: Mapping[str, str], *, strict: bool) -> dict[int, str]:
    """`where` by the table's columns. If `strict`, the table must have them all."""
    found = {name: table.column(name) for name in where}
    if strict and (missing := [name for name, column in found.items() if column is None]):
        raise InputError(
            f"{table.name} has no column {missing[0]}. Check --where (where=) against its header."
        )
    return {column: str(where[name]) for name, column in found.items() if column is not None}


def only_wanted(rows: Rows, wanted: Mapping[int, str]) -> Rows:
    for column, value in wanted.items():
        cells = rows.cells[column]
        if cells.dtype.is_numeric():
            keep = cells.cast(pl.Float64) == pl.Series([value]).cast(pl.Float64, strict=False)
        else:
            keep = cells.cast(pl.String) == value
        if not keep.any():
            raise _no_rows(rows.table, column)
        rows = rows.filter(keep.fill_null(False))
    return rows


def stream_columns(table: Table) -> list[int]:
    """The columns that may tell streams apart: by their names, or by taking turns in `head`."""
    found = []
    for column, name in enumerate(map(squash, table.header)):
        cells = table.first_cells(column)
        is_label = all(cell.isdecimal() or not is_value(cell) for cell in set(cells))
        takes_turns = len(set(cells)) <= 8 and sum(a != b for a, b in pairwise(cells)) > 2
        if cells and (
            _OWNER.fullmatch(name) or (is_label and (takes_turns or _MAYBE_OWNER.fullmatch(name)))
        ):
            found.append(column)
    return found


def check_one_stream(
    rows: Rows, columns: Sequence[int], time: NDArray[np.float64], axes: Sequence[int]
) -> None:
    """Refuse a sensor's rows if one of `columns` shows them to be of several streams."""
    for column in columns:
        # Comments and repeated headers have no sample.
        filled = (rows.numbers(axes[0]).is_finite() & rows.cells[column].is_not_null()).fill_null(
            False
        )
        labels = rows.cells[column].filter(filled)
        if (count := labels.n_unique()) < 2:
            continue
        name = rows.table.header[column]
        codes = labels.cast(pl.String).rank("dense").to_numpy()
        if _OWNER.fullmatch(squash(name)):
            is_mixed = count <= len(codes) / 2
        elif count > _MAX_STREAMS:
            is_mixed = False
        else:
            head = rows.filter(filled & (filled.cum_sum() <= _ROWS_LOOKED_AT))
            values = np.column_stack([head.numbers(axis) for axis in axes])
            is_mixed = _jumps_between(codes[: len(values)], values) or bool(
                _MAYBE_OWNER.fullmatch(squash(name))
                and not _RUNS.fullmatch(squash(name))
                and _at_once(codes, time[filled.to_numpy()])
            )
        if is_mixed:
            raise InputError(
                f"{rows.table.name} mixes the rows of {count} devices, sensors or people, which "
                f"column {name or column + 1} tells apart. Give one at a time, or choose one "
                f"(--where {name or column + 1}=VALUE, where=)."
            )


def _sensor_column(table: Table) -> int | None:
    """The column that names sensors, else one that is named for them, beside a bare x, y, z."""
    named = [table.find(name) for name in _SENSOR_COLUMNS]
    naming = [
        column
        for column in range(len(table.header))
        if any(len(cell) > 1 and names_sensor(squash(cell)) for cell in _words(table, column))
    ]
    columns = [column for column in (*named, *naming) if column is not None]
    columns.sort(key=lambda column: column not in naming)
    if columns and any(not each.stem for each in channels_of(replace(table, label=""))):
        return columns[0]
    return None


def _words(table: Table, column: int) -> set[str]:
    cells = set(table.first_cells(column))
    is_label = len(cells) <= _MAX_STREAMS and not _OWNER.fullmatch(squash(table.header[column]))
    return {cell for cell in cells if not is_value(cell)} if is_label else set()


def _labels(names: list[str]) -> dict[str, str | None]:
    """The label of each sensor's rows: None to pass them over, and empty if nothing is known."""
    numbers = sorted(int(name) for name in names if name.isdecimal())
    # A count from 0 or 1 is more likely of devices, or an app's own code.
    is_android = len(numbers) == len(names) > 1 and {1, 10} & set(numbers) and 0 not in numbers
    if is_android and numbers != list(range(1, len(numbers) + 1)):
        return {name: _ANDROID_SENSORS.get(name) for name in names}
    return {name: squash(name) if names_sensor(squash(name)) else "" for name in names}


def _at_once(codes: NDArray[np.uint32], time: NDArray[np.float64]) -> bool:
    """Whether the labels cover the same times, so that in order of time they alternate."""
    in_order = codes[np.argsort(time, kind="stable")]
    return bool((in_order[1:] != in_order[:-1]).mean() > 0.2)


def _jumps_between(codes: NDArray[np.uint32], values: NDArray[np.float64]) -> bool:
    """Whether, where the label changes, the signal goes on from that label's last row instead."""
    last: dict[int, int] = {}
    turns = []
    for row, code in enumerate(codes.tolist()):
        if last.get(code, row - 1) != row - 1:
            turns.append((row, row - 1, last[code]))
        last[code] = row
    if len(turns) < 3:
        return False
    here, above, own = values[np.transpose(turns)]
    jump, step, size = (
        np.median(np.linalg.norm(x, axis=1)) for x in (here - above, here - own, here)
    )
    return bool(jump > 2 * step and jump > 0.1 * size)


def _no_rows(table: Table, column: int) -> InputError:
    return InputError(
        f"{table.name} has no row with that value in column {table.header[column] or column + 1}. "
        "Check --where (where=), which tells upper from lower case."
    )
