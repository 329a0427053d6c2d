"""What times a channel's rows: a rate, a counter, one column, or several that make one clock."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from biowatch.errors import InputError
from biowatch.readers.column_names import part_unit
from biowatch.readers.columns import Channel
from biowatch.readers.notes import Notes
from biowatch.readers.options import Options
from biowatch.readers.tables import Rows, Table
from biowatch.readers.times import days, is_digit_date, past_midnight, seconds, unwrapped
from biowatch.readers.unit_names import DAY_S, unit_factor

_STATED_RATE = re.compile(
    r"(?im)(?:(?:sampl\w*?|update|output|measurement|data|logging)[ _]?"
    r"(?:rate|freq\w*|time|period|interval)|^\W*(?:rate|freq\w*)|\b(?:fs|odr)|(?<=\w )at(?=.*hz))"
    r"(?:[ _(\[]+(?P<before>hz|ms)[)\]]?)?[\s:=,;|\"]+"
    r"(?P<value>\d+(?:\.\d+|,\d+(?= ?hz))?) ?(?P<after>[a-zµ]+)?(?![:\d])"
)
_COUNTERS = ("packet counter", "sample counter", "counter", "sample", "sample number", "sample no")


@dataclass(frozen=True)
class Clock:
    """`column` counts in `tick_s`, or in a unit that is yet to be found. None counts the rows.

    `parts` are other columns with a part of the time, by the seconds in their unit.
    """

    column: int | None
    tick_s: float | None = None
    start_s: float = 0.0
    parts: tuple[tuple[float, int], ...] = ()

    def types(self, table: Table) -> dict[int, pl.DataType]:
        """The columns to load."""
        types: dict[int, pl.DataType] = {
            column: pl.String() if unit_s == DAY_S else pl.Float64()
            for unit_s, column in self.parts
        }
        if self.column is not None:
            # A date in digits is too long for a float.
            is_text = is_digit_date(table.first_cells(self.column))
            types[self.column] = pl.String() if is_text else pl.Float64()
        return types


def clock_of(channel: Channel, options: Options, notes: Notes) -> Clock:
    table = channel.table
    if options.rate_hz:
        notes.infer(f"Rows are timed at the given {options.rate_hz:g} Hz, so no gap can be seen.")
        return Clock(None, 1 / options.rate_hz)
    if channel.tick_s and not (options.time_unit and channel.time is not None):
        return Clock(channel.time, channel.tick_s, channel.start_s)
    if channel.time is not None:
        return Clock(channel.time, parts=_parts(table, channel))
    if rate_hz := stated_rate_hz(table):
        counter = table.find(*_COUNTERS)
        if counter is not None and len(set(table.first_cells(counter))) < 0.9 * len(table.head):
            counter = None
        how = "so no gap can be seen" if counter is None else f"by {table.header[counter]}"
        notes.infer(f"Rows are timed at the {rate_hz:g} Hz that the file states, {how}.")
        return Clock(counter, 1 / rate_hz)
    raise InputError(
        f"{table.name} has no time column. Give the sampling rate (--rate 50, "
        "rate_hz=50), or name the column (--columns time=NAME, columns=)."
    )


def stated_rate_hz(table: Table) -> float | None:
    """The sampling rate in the text above the header, if that gives just one."""
    rates = set()
    for match in _STATED_RATE.finditer(table.preamble):
        value = float(match["value"].replace(",", "."))
        unit = (match["after"] or match["before"] or "").lower()
        if period_s := value * (unit_factor("time", unit) or 0):
            rates.add(1 / period_s)
        elif unit == "hz" or not (unit or re.search("(?i)time|period|interval", match[0])):
            rates.add(value)
    rates = {rate for rate in rates if 0.1 <= rate <= 100_000}
    return rates.pop() if len(rates) == 1 else None


def read_clock(rows: Rows, clock: Clock, options: Options, notes: Notes) -> NDArray[np.float64]:
    """The time of each row in seconds, with NaN where it has none."""
    if clock.tick_s:
        ticks = np.arange(len(rows), dtype=np.float64)
        if clock.column is not None:
            ticks = unwrapped(_floats(rows, clock.column), also=(2.0**8,))
        return clock.start_s + ticks / (options.rate_hz or 1 / clock.tick_s)
    assert clock.column is not None
    time = seconds(rows, clock.column, options.time_unit, notes)
    parts = dict(clock.parts)
    if not parts or not np.isfinite(time).any():
        return time
    if 60.0 in parts and np.nanmax(time) < 61 and part_unit(rows.table.header[clock.column]) == 1:
        time = time + sum(
            _floats(rows, parts[unit]) * unit for unit in (60.0, 3600.0) if unit in parts
        )
        time = past_midnight(time, DAY_S if 3600.0 in parts else 3600.0)
        notes.infer("The time is put together from its hours, minutes and seconds.")
    elif DAY_S in parts:
        time = _on_their_days(time, rows, parts[DAY_S])
    return _refined(time, rows, parts, notes)


def _parts(table: Table, channel: Channel) -> tuple[tuple[float, int], ...]:
    assert channel.time is not None
    parts = {
        unit_s: column
        for column, cell in enumerate(table.header)
        if (unit_s := part_unit(cell)) and unit_s < DAY_S and table.first_cells(column)
    }
    is_time_of_day = all(re.match(r"\d\d?:\d\d:", cell) for cell in table.first_cells(channel.time))
    if is_time_of_day and (date := table.find("date")) is not None:
        parts[DAY_S] = date
    return tuple(part for part in parts.items() if part[1] not in (channel.time, *channel.axes))


def _on_their_days(time: NDArray[np.float64], rows: Rows, column: int) -> NDArray[np.float64]:
    """Times of day, counted from the first row's midnight."""
    dates = rows.cells[column].cast(pl.String).str.extract(r"^(\d{1,4}[-/.]\d\d?[-/.]\d{1,4})\b")
    if dates.has_nulls() or dates.n_unique() == 1:
        return time
    day = days(dates.str.replace_all("[/.]", "-"), rows.table.name)
    return np.asarray(time % DAY_S + (day - day[0]) * DAY_S)


def _refined(
    time: NDArray[np.float64], rows: Rows, parts: dict[float, int], notes: Notes
) -> NDArray[np.float64]:
    """Whole seconds with a column of finer units, which is either their fraction or a clock."""
    unit_s = max((unit for unit in parts if unit < 1), default=None)
    if unit_s is None or np.nanmax(time % 1) > 0:
        return time
    fine = _floats(rows, parts[unit_s])
    if not np.isfinite(fine).any():
        return time
    name = rows.table.header[parts[unit_s]]
    if np.nanmax(fine) * unit_s < 1:
        notes.infer(f"The time's fraction of a second is taken from {name}.")
        return time + fine * unit_s
    fine = unwrapped(fine) * unit_s
    if not np.nanmax(np.abs(fine - time - np.nanmedian(fine - time))) < 2:
        return time
    notes.infer(f"The time is taken from {name}, which is finer.")
    return np.asarray(fine + np.nanmax(time - fine))


def _floats(rows: Rows, column: int) -> NDArray[np.float64]:
    return rows.numbers(column).cast(pl.Float64).to_numpy()
