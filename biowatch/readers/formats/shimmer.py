"""Shimmer: a device's name before each column's, a row of units, and up to two accelerometers."""

from biowatch.readers.column_names import Kind
from biowatch.readers.columns import Channel
from biowatch.readers.layout import Export, Layout, Sign, choose_layout

_LOW_NOISE, _WIDE_RANGE = {"ln", "low"}, {"wr", "wide"}


def recognize(export: Export) -> Layout | None:
    accels = [channel for channel in export.channels if channel.kind is Kind.ACCEL]
    if not accels or not all(_has(each, {"ln", "wr", "noise", "wide"}) for each in accels):
        return None
    channels = list(export.channels)
    # The low-noise accelerometer saturates at 2 g, which a swinging wrist passes.
    for better, worse in (({"cal"}, {"uncal"}), (_WIDE_RANGE, _LOW_NOISE)):
        if any(_has(channel, better) for channel in channels):
            channels = [channel for channel in channels if not _has(channel, worse)]
    return choose_layout("shimmer", Sign.AS_WRITTEN, channels)


def _has(channel: Channel, words: set[str]) -> bool:
    return not words.isdisjoint(channel.qualifier)
