"""Empatica E4's `ACC.csv`: a row of start times, a row of rates, then counts of 1/64 g."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

from biowatch.readers.columns import channels_named
from biowatch.readers.layout import Export, Layout, Sign, choose_layout
from biowatch.readers.tables import Table
from biowatch.readers.tables.header import number_of

_EARLIEST_S = 1e9


def recognize(export: Export) -> Layout | None:
    channels = []
    for table in export.tables:
        if len(table.head) < 2 or len(table.header) < 3:
            continue
        start_s, *starts = map(_unix_time, table.head[0][:3])
        rate_hz, *rates = map(number_of, table.head[1][:3])
        is_repeated = starts == [start_s] * 2 and rates == [rate_hz] * 2
        if is_repeated and start_s > _EARLIEST_S and 1 <= rate_hz <= 1000:
            channels += [
                replace(channel, unit="1/64g", time=None, tick_s=1 / rate_hz, start_s=start_s)
                for channel in channels_named(_samples(table), "ax", "ay", "az")
            ]
    if not channels:
        return None
    return choose_layout("empatica-e4", Sign.AS_WRITTEN, channels, is_certain=True)


def _samples(table: Table) -> Table:
    return replace(table, leading_rows=2, head=table.head[2:])


def _unix_time(cell: str) -> float:
    with suppress(ValueError):
        if ":" in cell:
            start = datetime.fromisoformat(cell)
            return start.replace(tzinfo=start.tzinfo or UTC).timestamp()
    return number_of(cell)
