"""Axivity: the `.cwa`, and OmGui's raw CSV, which has no header.

Its columns are the time, acceleration in g and, from an AX6, rotation in deg/s.
"""

import math
from dataclasses import replace
from statistics import median

from biowatch.readers.columns import channels_named
from biowatch.readers.layout import Export, Layout, Sign, choose_layout, in_units
from biowatch.readers.tables import Table
from biowatch.readers.tables.header import is_time_text, number_of

_MAX_TITLE_LINES = 5
_GUESSED = (
    "There is no header, so the columns are read as Axivity writes them: the time, acceleration "
    "in g, then any rotation in deg/s. Otherwise name them (--columns, columns=)."
)


def recognize(export: Export) -> Layout | None:
    if own := [each for each in export.channels if each.table.preamble == "Axivity CWA"]:
        return choose_layout("axivity", Sign.AS_WRITTEN, own, is_certain=True)
    tables = [table for table in export.tables if _is_omgui(table)]
    if export.channels or not tables:
        return None
    channels = []
    for table in tables:
        rotation = ("gx", "gy", "gz") if _has_rotation(table) else ()
        channels += channels_named(table, "time", "ax", "ay", "az", *rotation)
    layout = choose_layout("axivity", Sign.ASSUMED_ANDROID, in_units(channels, "g", "deg/s"))
    return replace(layout, warnings=(_GUESSED,))


def _is_omgui(table: Table) -> bool:
    if any(table.header) or not table.head or len(table.header) < 4:
        return False
    if table.preamble.count("\n") >= _MAX_TITLE_LINES:
        return False
    times = [number_of(row[0]) for row in table.head]
    has_clock = is_time_text(table.head[0][0]) or (times == sorted(times) and times[0] < times[-1])
    return has_clock and median(math.hypot(*map(number_of, row[1:4])) for row in table.head) < 4


def _has_rotation(table: Table) -> bool:
    # An AX3's further columns are light, temperature and battery, and light is a whole number.
    columns = [list(map(number_of, table.first_cells(at))) for at in range(4, len(table.header))]
    return len(columns) >= 3 and all(any(value % 1 > 0 for value in each) for each in columns[:3])
