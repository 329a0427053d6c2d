"""Rows of several sensors, devices or people in one table, which must never become one stream."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from biowatch.errors import InputError
from biowatch.readers.column_names import is_sensors_name, names_sensor
from biowatch.readers.columns import Channel, channels_of
from biowatch.readers.tables import Rows, Table
from biowatch.readers.tables.header import is_value
from biowatch.readers.tables.table import damage_as_input_error, is_constant
from biowatch.readers.tables.typed import frame_table
from biowatch.readers.unit_names import squash

_SUFFIX = "(id|uid|uuid|name|no|nr|num|number|code|address|addr|serial|tag|label|index)?"
# One stream has one of these, so a second value is a second stream.
_OWNER = re.compile(
    "(device|dev|watch|band|wearable|imu|node|mac|serial|subject|subj|user|participant|person"
    f"|patient|wearer|volunteer|athlete|player|proband|teilnehmer|sujet|sujeto){_SUFFIX}|pid|uid|sid|pptid"
)
# These may also number packets, so they show streams only if they have few values, and long runs.
_LIKELY_OWNER = re.compile(f"(sensor|source|wrist|hand|arm|side|placement|id|name){_SUFFIX}")
# These may also mark phases, so they show streams only if their values cover the same times.
_MAYBE_OWNER = re.compile(
    f"(body|sensor)?(position|location|site|unit|model|stream|channel|type|tag|address){_SUFFIX}"
    f"|{_LIKELY_OWNER.pattern}"
)
_NOTES = re.compile(f"(activity|label|class|annotation|notes?|comments?|state|phase){_SUFFIX}")
_SENSOR_COLUMNS = ("sensor", "sensor type", "sensor name", "type", "sensor type id", "sensor id")
_ANDROID_SENSORS = {
    "1": "accelerometer",
    "4": "gyroscope",
    "9": "gravity",
    "10": "linearacceleration",
    "16": "gyroscopeuncalibrated",
    "35": "accelerometeruncalibrated",
}
_FEW, _MAX_STREAMS, _LONG_RUN = 8, 64, 150
_MIN_ROWS, _ROWS_LOOKED_AT = 50, 1000


def by_sensor(table: Table, where: Mapping[str, str]) -> Iterator[Table]:
    """Split a table whose rows of x, y, z each name their sensor, keeping those `where` wants."""
    column = None if table.is_empty else _sensor_column(table)
    if column is None:
        yield table
        return
    with damage_as_input_error(table.name):
        frame = table.load({})
        sensor = frame.to_series(column).cast(pl.String).str.strip_chars().str.replace(r"\.0+$", "")
        is_named = (sensor != "") & (sensor != table.header[column])
        named = frame.with_columns(sensor.str.to_lowercase()).filter(is_named)
        groups = named.partition_by(sensor.name, as_dict=True)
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
            label = labels[str(name)] or (table.label if len(groups) == 1 else "")
            part = frame_table(rows, place, label)
            yield replace(
                part, header=table.header, preamble=table.preamble, first_row=1, row_word="sample"
            )


def wanted_values(table: Table, where: Mapping[str, str], *, strict: bool) -> dict[int, str]:
    """`where` by the table's columns, in lower case. If `strict`, the table must have them all."""
    found = {name: table.column(name) for name in where}
    if strict and (missing := [name for name, column in found.items() if column is None]):
        raise InputError(
            f"{table.name} has no column {missing[0]}. Check --where (where=) against its header."
        )
    return {
        column: str(where[name]).lower() for name, column in found.items() if column is not None
    }


def only_wanted(rows: Rows, wanted: Mapping[int, str]) -> Rows:
    for column, value in wanted.items():
        cells = rows.cells[column]
        if cells.dtype.is_numeric():
            keep = cells.cast(pl.Float64) == pl.Series([value]).cast(pl.Float64, strict=False)
        else:
            keep = cells.cast(pl.String).str.to_lowercase() == value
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
        takes_turns = len(set(cells)) <= _FEW and sum(a != b for a, b in pairwise(cells)) > 2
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
        cells = rows.cells[column]
        if cells.is_empty() or is_constant(cells):
            continue
        # Comments and repeated headers have no sample.
        filled = (rows.numbers(axes[0]).is_finite() & cells.is_not_null()).fill_null(False)
        codes = cells.filter(filled).cast(pl.String).rank("dense").to_numpy()
        if (count := int(codes.max(initial=0))) < 2:
            continue
        head = rows.filter(filled & (filled.cum_sum() <= _ROWS_LOOKED_AT))
        values = np.column_stack([head.numbers(axis) for axis in axes])
        name = rows.table.header[column] or str(column + 1)
        if _are_streams(squash(name), codes, time[filled.to_numpy()], values):
            raise InputError(
                f"{rows.table.name} mixes the rows of {count} devices, sensors or people, which "
                f"column {name} tells apart. Give one at a time, or choose one "
                f"(--where {name}=VALUE, where=)."
            )


def _are_streams(
    name: str, codes: NDArray[np.uint32], time: NDArray[np.float64], head: NDArray[np.float64]
) -> bool:
    """`codes` number a column's values from 1, and `head` has the first rows' samples."""
    count = int(codes.max())
    if _OWNER.fullmatch(name):
        return count <= len(codes) / 2
    if count > _MAX_STREAMS:
        return False
    if _LIKELY_OWNER.fullmatch(name) and count <= min(_FEW, len(codes) / _LONG_RUN):
        return True
    is_concurrent = bool(_MAYBE_OWNER.fullmatch(name)) and _at_once(codes, time)
    return is_concurrent or _jumps_between(codes[: len(head)], head)


def check_not_alternating(channel: Channel, values: NDArray[np.float32]) -> None:
    """Refuse two streams that take turns row by row, where no column has told them apart."""
    head = values[:_ROWS_LOOKED_AT]
    if len(head) > _MIN_ROWS and _jumps_between(np.arange(len(head)) % 2, head, times=4):
        raise InputError(
            f"{channel} alternates between two signals, as if it mixed the rows of two devices or "
            "sensors. Give one at a time, or choose its rows (--where NAME=VALUE, where=)."
        )


def _sensor_column(table: Table) -> int | None:
    """The column that names sensors, else one that is named for them, beside a bare x, y, z."""
    naming = [column for column in range(len(table.header)) if _names_sensors(table, column)]
    named = (table.find(name) for name in _SENSOR_COLUMNS)
    column = next(iter(naming), None) if naming else next((c for c in named if c is not None), None)
    if column is not None and any(not each.stem for each in channels_of(replace(table, label=""))):
        return column
    return None


def _names_sensors(table: Table, column: int) -> bool:
    name, cells = squash(table.header[column]), {row[column] for row in table.head}
    if "" in cells or len(cells) > _MAX_STREAMS or _OWNER.fullmatch(name) or _NOTES.fullmatch(name):
        return False
    return any(not is_value(cell) and is_sensors_name(cell) for cell in cells)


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


def _jumps_between(
    codes: NDArray[np.integer], values: NDArray[np.floating], times: float = 2
) -> bool:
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
    return bool(jump > times * step and jump > 0.1 * size)


def _no_rows(table: Table, column: int) -> InputError:
    return InputError(
        f"{table.name} has no row with that value in column {table.header[column] or column + 1}. "
        "Check --where (where=) against its rows."
    )
