"""A layout's channels to finite samples, in seconds and the source's own sensor units."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from biowatch.clock import Samples
from biowatch.errors import InputError
from biowatch.readers.column_names import Kind
from biowatch.readers.columns import Channel
from biowatch.readers.layout import Layout
from biowatch.readers.mixed_rows import (
    check_not_alternating,
    check_one_stream,
    only_wanted,
    stream_columns,
    wanted_values,
)
from biowatch.readers.notes import Notes
from biowatch.readers.options import Options
from biowatch.readers.placeholders import out_of_range
from biowatch.readers.tables import Rows
from biowatch.readers.timing import clock_of, read_clock
from biowatch.recording import MAX_VALUE

_MAX_TIME = 1e30


def load_samples(layout: Layout, options: Options, notes: Notes) -> dict[Channel, Samples]:
    """Each channel's samples. A table is parsed once, and sensors on one clock share its array."""
    channels = [channel for channel in (layout.accel, layout.gravity, layout.gyro) if channel]
    samples = {}
    for table in dict.fromkeys(channel.table for channel in channels):
        clocks = {each: clock_of(each, options, notes) for each in channels if each.table is table}
        types: dict[int, pl.DataType] = {}
        for channel, clock in clocks.items():
            types |= dict.fromkeys(channel.axes, pl.Float32()) | clock.types(table)
        wanted = wanted_values(table, options.where, strict=table is layout.accel.table)
        labels = [column for column in stream_columns(table) if column not in types]
        types |= {column: pl.String() for column in (*labels, *wanted) if column not in types}
        rows = only_wanted(table.rows(types), wanted)
        notes.count("skipped_lines", rows.skipped_lines)
        times = {
            clock: read_clock(rows, clock, options, notes)
            for clock in dict.fromkeys(clocks.values())
        }
        for channel, clock in clocks.items():
            check_one_stream(rows, labels, times[clock], channel.axes)
            lenient = [clock.column] if layout.time_may_be_words else []
            if options.skip_invalid:
                lenient = [clock.column, *channel.axes]
            samples[channel] = _finite(rows, channel, clock.column, times[clock], lenient, notes)
    check_not_alternating(layout.accel, samples[layout.accel].values)
    lengths = [len(sensor.time) for sensor in samples.values()]
    separate = len({channel.table for channel in channels}) > 1
    if options.rate_hz and separate and min(lengths) < 0.99 * max(lengths):
        raise InputError(
            "The sensors' files differ in length, so one rate cannot time them both. "
            "Export them with timestamps, and leave out the rate."
        )
    return samples


def _finite(
    rows: Rows,
    channel: Channel,
    time_column: int | None,
    time: NDArray[np.float64],
    lenient: list[int | None],
    notes: Notes,
) -> Samples:
    # Each axis is contiguous, which is how the windows read it.
    values = np.empty((len(rows), 3), dtype=np.float32, order="F")
    for axis, column in enumerate(channel.axes):
        offset = 0
        for chunk in rows.numbers(column).cast(pl.Float32).get_chunks():
            values[offset : offset + len(chunk), axis] = chunk.to_numpy()
            offset += len(chunk)
    peak = _peak(values)
    within = None if peak <= MAX_VALUE else np.abs(values) <= MAX_VALUE
    measured = values if within is None else np.where(within, values, np.float32(0))
    codes = out_of_range(
        measured, peak if within is None else _peak(measured), channel.kind is Kind.ACCEL
    )
    if within is None and codes is None and _peak(time) <= _MAX_TIME:
        return Samples(time, values)

    good = np.ones(values.shape, dtype=bool) if within is None else within
    usable = dict(zip(channel.axes, (good if codes is None else good & ~codes).T, strict=True))
    if time_column is not None:
        usable[time_column] = np.abs(time) <= _MAX_TIME
    invalid = {
        column: ~good & rows.cells[column].is_not_null().to_numpy()
        for column, good in usable.items()
    }
    faults = [
        (int(bad.argmax()), c) for c, bad in invalid.items() if bad.any() and c not in lenient
    ]
    if faults:
        raise InputError(
            f"{rows.place(*min(faults))} is NaN, infinite, out of range or not a number. Mend it, "
            "or skip such samples (--skip-invalid, skip_invalid=True)."
        )
    unfilled = [column for column in channel.axes if not rows.cells[column].count()]
    if 0 < len(unfilled) < 3:
        raise InputError(
            f"{rows.place(0, unfilled[0])} is empty, as is its whole column. "
            "Export all three axes, or name the right columns (--columns, columns=)."
        )
    keep = np.logical_and.reduce(list(usable.values()))
    skipped = np.logical_or.reduce(list(invalid.values())).sum()
    notes.count("invalid_samples", skipped)
    notes.count("empty_samples", (~keep).sum() - skipped)
    return Samples(time[keep], values[keep])


def _peak(values: NDArray[np.floating]) -> float:
    """The largest size of a value, or NaN if one is NaN."""
    return float(np.maximum(-values.min(initial=0), values.max(initial=0)))
