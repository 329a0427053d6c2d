"""A table's columns as channels: three axes of one sensor, and the column that times them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from biowatch.errors import InputError
from biowatch.readers.column_names import (
    AxisName,
    Kind,
    axis_name,
    clock_rank,
    kind_of,
    names_sensor,
    part_unit,
)
from biowatch.readers.tables import Table
from biowatch.readers.tables.header import is_time_text, is_value, number_of
from biowatch.readers.unit_names import unit_factor

_NUMBERED = re.compile(r"(?P<name>\D+?)[\W_]*(?P<number>[0-3])\]?(?P<unit> ?[(\[].*)?")
_UNNAMED_CLOCK_RANK = 100


class Match(IntEnum):
    """How surely a channel is the sensor that its kind says. The surest of a kind is read."""

    NAMED = 0
    # An x, y and z of which nothing says what they are.
    BARE = 1
    # The name has further words, or says that the values are uncalibrated.
    QUALIFIED = 2
    UNKNOWN_UNIT = 3


@dataclass(frozen=True, eq=False)
class Channel:
    """Three columns of a table that are one sensor's x, y and z, and the column that times them.

    `stem` and `qualifier` are as in `AxisName`. `unit` is as the header or the format gives it.
    A format may also state `tick_s`, the seconds in one unit of the time column, or in one row
    where there is none. The rows then start at `start_s`.
    """

    table: Table
    kind: Kind
    stem: str
    axes: tuple[int, ...]
    unit: str | None
    time: int | None
    qualifier: tuple[str, ...] = ()
    match: Match = Match.NAMED
    tick_s: float | None = None
    start_s: float = 0.0

    def __str__(self) -> str:
        names = (self.table.header[axis] or str(axis + 1) for axis in self.axes)
        return f"{self.table.name} ({', '.join(names)})"


def channels_of(table: Table) -> list[Channel]:
    """Every motion sensor whose three axes the header names."""
    channels = []
    for name, found in _axis_groups(table.header).items():
        kind = kind_of(name, table.label)
        axes = tuple(column for _, column in sorted(found))
        if kind and [axis for axis, _ in sorted(found)] == ["x", "y", "z"]:
            time, match = time_column(table, axes, kind), _match(name, table.label)
            channels.append(
                Channel(table, kind, name.stem, axes, name.unit, time, name.qualifier, match)
            )
        elif kind and name.stem and not name.qualifier and len(found) > 1:
            names = ", ".join(table.header[column] for column in axes)
            raise InputError(
                f"{table.name} has {names}, not one each of x, y and z in one unit. "
                "Name the columns (--columns, columns=)."
            )
    return channels


def channels_named(table: Table, *names: str) -> list[Channel]:
    """The channels of a table without a header, whose first columns a format names."""
    header = (*names, *[""] * len(table.header))[: len(table.header)]
    return channels_of(replace(table, header=header))


def time_column(table: Table, axes: Sequence[int], kind: Kind) -> int | None:
    """The best column to time a sensor by. Among equals, the nearest to the left of its axes."""
    rows = [row for row in table.head if row[axes[0]]]
    ranked = []
    for column, cell in enumerate(table.header):
        rank = clock_rank(cell, kind)
        if rank is None and rows and is_time_text(rows[0][column]):
            rank = _UNNAMED_CLOCK_RANK
        if rank is None or column in axes:
            continue
        times = set(filter(is_value, {row[column] for row in rows}))
        if times or not any(row[column] == "" for row in rows):
            is_part = len(times) < 2 or _is_fraction(cell, [row[column] for row in rows])
            ranked.append((is_part, rank, column > min(axes), abs(column - min(axes)), column))
    return min(ranked)[-1] if ranked else None


def _is_fraction(name: str, cells: Sequence[str]) -> bool:
    """Whether a column counts the parts of a second, and starts again with each."""
    if (unit_s := part_unit(name) or 1) >= 1:
        return False
    numbers = list(map(number_of, cells))
    return max(numbers) * unit_s < 1 and numbers != sorted(numbers)


def _axis_groups(header: Sequence[str]) -> dict[AxisName, list[tuple[str, int]]]:
    """The axis and number of each column, by the rest of its name."""
    groups: dict[AxisName, list[tuple[str, int]]] = defaultdict(list)
    last = None
    for column, cell in enumerate(_lettered(header)):
        if name := axis_name(cell):
            group = replace(name, axis="")
            # Some headers give the unit of the first axis only.
            if last and replace(last, unit=None) == group and len(groups[last]) < 3:
                group = last
            groups[last := group].append((name.axis, column))
    return groups


def _lettered(header: Sequence[str]) -> list[str]:
    """The header with `values[0]` to `values[2]`, or `acc1` to `acc3`, as x, y and z."""
    cells, numbered = list(header), defaultdict(list)
    for column, cell in enumerate(header):
        if (match := _NUMBERED.fullmatch(cell)) and not axis_name(cell):
            numbered[match["name"], match["unit"] or ""].append((match["number"], column))
    for (name, unit), found in numbered.items():
        # A lone letter numbers anything, and ActiGraph's "Axis1" is a count.
        is_telling = len(name) > 1 or name.lower() == "v"
        numbers = "".join(number for number, _ in found)
        if numbers in ("012", "123") and is_telling and name.lower() != "axis":
            for axis, (_, column) in zip("xyz", found, strict=True):
                cells[column] = f"{name} {axis} value{unit}"
    return cells


def _match(name: AxisName, label: str) -> Match:
    has_odd_unit = name.unit and not any(unit_factor(each, name.unit) for each in ("accel", "gyro"))
    if has_odd_unit:
        return Match.UNKNOWN_UNIT
    if name.qualifier or (not name.stem and "uncalibrated" in label):
        return Match.QUALIFIED
    return Match.NAMED if name.stem or names_sensor(label) else Match.BARE
