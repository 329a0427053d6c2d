"""Find the motion in a source: by the caller's columns, a recorder's format, or plain names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from biowatch.errors import InputError
from biowatch.readers.column_names import Kind, axis_name, header_score, split_unit
from biowatch.readers.columns import Channel, channels_of, time_column
from biowatch.readers.formats import recorder_layout
from biowatch.readers.layout import (
    NAMED_BY_CALLER,
    Export,
    Layout,
    Sign,
    choose_layout,
    epoch_counts,
)
from biowatch.readers.mixed_rows import by_sensor
from biowatch.readers.options import ACCEL_ROLES, GYRO_ROLES, Options
from biowatch.readers.passed_over import unused_motion
from biowatch.readers.tables import Table, name_of, open_tables
from biowatch.readers.unit_names import squash

_EPOCH_WORDS = re.compile("epoch(length|period)|activitycounts?|axis[123]|vectormagnitude|enmo")


def find_layout(source: Any, options: Options) -> Layout:
    named = {squash(name) for name in map(str, options.columns.values()) if not name.isdecimal()}

    def score(cells: Sequence[str]) -> int:
        return header_score(cells) + sum(squash(cell) in named for cell in cells if named)

    tables = [
        part for table in open_tables(source, score) for part in by_sensor(table, options.where)
    ]
    if all(table.is_empty for table in tables):
        raise InputError(
            f"{name_of(source)} has no samples: it is empty, or is not a table. "
            "Record at least 10 s of motion and export it as CSV."
        )
    tables = [table for table in tables if not table.is_empty]
    if "ax" in options.columns or "gx" in options.columns:
        layout = _named_layout(tables, options)
    else:
        layout = _recognised_layout(tables)
        layout = replace(layout, warnings=(*layout.warnings, *unused_motion(layout, tables)))
    return replace(
        layout,
        accel=_timed(layout.accel, options, "time"),
        gravity=layout.gravity and _timed(layout.gravity, options, "time"),
        gyro=layout.gyro and _timed(layout.gyro, options, "gyro_time", "time"),
    )


def _recognised_layout(tables: list[Table]) -> Layout:
    channels = [channel for table in tables for channel in channels_of(table)]
    if layout := recorder_layout(Export(tables, channels)):
        return layout
    if not channels:
        if _EPOCH_WORDS.search(squash(tables[0].preamble + "".join(tables[0].header))):
            raise epoch_counts(tables[0])
        raise InputError(
            f"{tables[0].name} has no columns that are recognisable as acceleration. Name them "
            "time, ax, ay, az, gx, gy, gz, or map them by name or number (--columns, columns=)."
        )
    # AirPods' columns look like a watch's.
    worn = [channel for channel in channels if "headphone" not in channel.table.label]
    return choose_layout("table", Sign.ASSUMED_ANDROID, worn or channels)


def _named_layout(tables: list[Table], options: Options) -> Layout:
    """The caller's columns. A recorder's sign still holds for columns that it wrote."""
    channels = []
    for kind, roles in ((Kind.ACCEL, ACCEL_ROLES), (Kind.GYRO, GYRO_ROLES)):
        if roles[0] in options.columns:
            names = [options.columns[role] for role in roles]
            found = [channel for table in tables if (channel := _named(table, kind, names))]
            if not found:
                raise InputError(
                    f"{tables[0].name} lacks one of the columns {', '.join(map(str, names))}. "
                    "Check --columns (columns=) against its header."
                )
            channels += found
        else:
            channels += [c for table in tables for c in channels_of(table) if c.kind is kind]
    cells = [(channel.table, axis) for channel in channels for axis in channel.axes]
    if len(set(cells)) < len(cells):
        raise InputError("One column is given two roles. Check --columns (columns=).")
    sign = Sign.ASSUMED_ANDROID
    with suppress(InputError):
        known = _recognised_layout(tables)
        sign = known.sign
        channels = [_on_formats_clock(channel, known.accel) for channel in channels]
    return choose_layout("table", sign, channels)


def _on_formats_clock(channel: Channel, known: Channel) -> Channel:
    if known.tick_s is None or channel.table is not known.table:
        return channel
    return replace(channel, time=known.time, tick_s=known.tick_s, start_s=known.start_s)


def _named(table: Table, kind: Kind, names: list[str | int]) -> Channel | None:
    axes = tuple(column for name in names if (column := table.column(name)) is not None)
    if len(axes) < 3:
        return None
    unit = split_unit(table.header[axes[0]])[1]
    name = axis_name(table.header[axes[0]])
    qualifier = name.qualifier if name else ()
    return Channel(
        table, kind, NAMED_BY_CALLER, axes, unit, time_column(table, axes, kind), qualifier
    )


def _timed(channel: Channel, options: Options, *roles: str) -> Channel:
    for role in roles:
        if role in options.columns:
            column = channel.table.column(options.columns[role])
            if column is None or column in channel.axes:
                raise InputError(
                    f"{channel.table.name} has no column {options.columns[role]} to take the "
                    "time from. Check --columns (columns=) against its header."
                )
            return channel if column == channel.time else replace(channel, time=column, tick_s=None)
    return channel
