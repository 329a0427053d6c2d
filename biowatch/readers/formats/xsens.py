"""Xsens: MT Manager's text export in rad/s, and the DOT app's CSV in deg/s.

`SampleTimeFine` counts microseconds on a DOT, and tenths of a millisecond on the others.
"""

from dataclasses import replace
from itertools import pairwise
from statistics import median

from biowatch.readers.columns import Channel
from biowatch.readers.layout import Export, Layout, Sign, choose_layout, in_units
from biowatch.readers.tables.header import number_of

# A DOT records at 120 Hz or less, and no tracker is set to under 4 Hz.
_MAX_STEP_IN_TENTHS = 2500


def recognize(export: Export) -> Layout | None:
    channels = []
    for channel in export.channels:
        preamble = channel.table.preamble
        if channel.table.find("SampleTimeFine", "PacketCounter") is not None:
            gyro = "deg/s" if "DeviceTag" in preamble else "rad/s" if "// " in preamble else None
            channels += in_units([_with_ticks(channel)], gyro=gyro)
    return choose_layout("xsens", Sign.AS_WRITTEN, channels) if channels else None


def _with_ticks(channel: Channel) -> Channel:
    if channel.time is None or channel.time != channel.table.find("SampleTimeFine"):
        return channel
    ticks = map(number_of, channel.table.first_cells(channel.time))
    step = median([after - before for before, after in pairwise(ticks)] or [0])
    return replace(channel, tick_s=1e-4 if step <= _MAX_STEP_IN_TENTHS else 1e-6)
