"""One of WISDM's raw files: no header, and rows of `subject,activity,time_ns,x,y,z;`."""

from dataclasses import replace

from biowatch.readers.columns import channels_named
from biowatch.readers.layout import Export, Layout, Sign, choose_layout, in_units
from biowatch.readers.tables import Table
from biowatch.readers.tables.header import is_number

_NAMES = ("subject", "activity", "time (ns)", "x", "y", "z")
_ALL_ACTIVITIES = (
    "A WISDM file holds all of a person's activities, each a recording of its own. "
    "To read one, give its code (--where activity=A, where=)."
)


def recognize(export: Export) -> Layout | None:
    tables = [table for table in export.tables if _is_wisdm(table)]
    if not tables:
        return None
    channels = [channel for table in tables for channel in channels_named(table, *_NAMES)]
    layout = choose_layout("wisdm", Sign.ANDROID, in_units(channels, "m/s2", "rad/s"))
    return replace(layout, inferred=(_ALL_ACTIVITIES,))


def _is_wisdm(table: Table) -> bool:
    if any(table.header) or len(table.header) != len(_NAMES) or not table.head:
        return False
    subject, activity, time, *axes = table.head[0]
    is_labelled = subject.isdecimal() and activity.isalpha() and time.isdecimal()
    return is_labelled and all(map(is_number, axes))
