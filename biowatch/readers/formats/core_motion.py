"""Core Motion's device motion: Sensor Logger's `WristMotion`, and apps that keep Apple's names.

Sensor Logger's `standardisation` flag can be true of a watch file that was not converted, so the
length of gravity decides instead.
"""

from dataclasses import replace

from biowatch.readers.column_names import Kind, words_of
from biowatch.readers.columns import Channel
from biowatch.readers.layout import Export, Layout, Sign, choose_layout, in_units
from biowatch.readers.unit_names import unit_factor

_APPLES_WORDS = {"apple", "ios", "watchos", "iphone"}


def recognize(export: Export) -> Layout | None:
    watches = [
        channel.table
        for channel in export.channels
        # AirPods report the same columns.
        if _has_apples_names(channel) and "headphone" not in channel.table.label
    ]
    channels = [channel for channel in export.channels if channel.table in watches]
    stems = {channel.stem for channel in channels}
    if any(stem.startswith("useracc") for stem in stems):
        channels = in_units(channels, gyro="rad/s" if "useracceleration" in stems else None)
        return choose_layout("core-motion", Sign.APPLE_IF_IN_G, channels)
    if stems >= {"acceleration", "gravity", "rotationrate"}:
        channels = [
            replace(channel, kind=Kind.LINEAR) if channel.stem == "acceleration" else channel
            for channel in in_units(channels, gyro="rad/s")
        ]
        return choose_layout("sensor-logger-apple-watch", Sign.APPLE_IF_IN_G, channels)
    # Core Motion gives rotation in radians, and its names alone are no proof of it.
    units = {
        unit_factor("gyro", each.unit or "rad/s") for each in channels if each.kind is Kind.GYRO
    }
    if channels and units <= {1.0}:
        return choose_layout("table", Sign.ASSUMED_APPLE_IF_IN_G, export.channels)
    return None


def _has_apples_names(channel: Channel) -> bool:
    words = {word for cell in channel.table.header for word in words_of(cell)[:1]}
    is_named = channel.stem == "rotationrate" or channel.stem.startswith("useracc")
    return is_named or bool(words & _APPLES_WORDS)
