"""A browser's `devicemotion` events, in which plain `acceleration` lacks gravity.

Safari has Apple's sign and other browsers Android's, and no event says which one sent it.
"""

from biowatch.readers.column_names import Kind
from biowatch.readers.layout import Export, Layout, Sign, choose_layout, in_units

_TOTAL = "includinggravity"


def recognize(export: Export) -> Layout | None:
    tables = [channel.table for channel in export.channels if channel.stem.endswith(_TOTAL)]
    channels = [
        channel
        for channel in export.channels
        if channel.table in tables and (channel.stem.endswith(_TOTAL) or channel.kind is Kind.GYRO)
    ]
    if not channels:
        return None
    has_events_names = any("alpha" in each.table.header[each.axes[0]].lower() for each in channels)
    if not has_events_names and len(channels) == len(export.channels):
        return None
    channels = in_units(channels, gyro="deg/s" if has_events_names else None)
    return choose_layout("browser", Sign.ASSUMED_ANDROID, channels)
