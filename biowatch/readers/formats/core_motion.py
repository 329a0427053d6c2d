"""Core Motion's device motion: Sensor Logger's `WristMotion`, and apps that keep Apple's names.

Sensor Logger's `standardisation` flag can be true of a watch file that was not converted, so the
length of gravity decides instead.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from biowatch.readers.column_names import Kind, words_of
from biowatch.readers.columns import Channel
from biowatch.readers.layout import Export, Layout, Sign, choose_layout, in_units
from biowatch.readers.tables.header import number_of
from biowatch.readers.unit_names import unit_factor

_APPLES_WORDS = {"attitude", "apple", "ios", "watchos", "iphone", "cm"}


def recognize(export: Export) -> Layout | None:
    watches = [
        channel.table
        for channel in export.channels
        # AirPods report the same columns.
        if _has_apples_names(channel) and "headphone" not in channel.table.label
    ]
    apart = [each for each in export.channels if _has_gravity_apart(each, export.channels)]
    channels = [each for each in export.channels if each.table in watches]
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
    if apart:
        channels = [
            replace(each, kind=Kind.LINEAR) if each in apart else each for each in export.channels
        ]
        return choose_layout("table", Sign.ASSUMED_APPLE_IF_IN_G, channels)
    # Core Motion gives rotation in radians, and its names alone are no proof of it.
    units = {
        unit_factor("gyro", each.unit or "rad/s") for each in channels if each.kind is Kind.GYRO
    }
    if channels and units <= {1.0}:
        return choose_layout("table", Sign.ASSUMED_APPLE_IF_IN_G, export.channels)
    return None


def _has_gravity_apart(channel: Channel, channels: Sequence[Channel]) -> bool:
    """Whether plain acceleration lacks the gravity that its table has in other columns."""
    gravity = [
        each for each in channels if each.kind is Kind.GRAVITY and each.table is channel.table
    ]
    if channel.kind is not Kind.ACCEL or len(gravity) != 1 or "headphone" in channel.table.label:
        return False
    others = [each for each in channels if each.kind in (Kind.ACCEL, Kind.LINEAR)]
    motion, down = (
        np.array([[number_of(row[axis]) for axis in each.axes] for row in channel.table.head])
        for each in (channel, gravity[0])
    )
    along = abs(np.nansum(motion * down))
    # Total acceleration points along gravity, whatever units the two are in.
    is_across = along < 0.5 * np.sqrt(np.nansum(motion**2) * np.nansum(down**2))
    return others == [channel] and bool(is_across and along < 0.5 * np.nansum(down**2))


def _has_apples_names(channel: Channel) -> bool:
    words = {word for cell in channel.table.header for word in words_of(cell)[:1]}
    is_named = channel.stem in ("rotationrate", "rotrate") or channel.stem.startswith("useracc")
    return is_named or bool(words & _APPLES_WORDS)
