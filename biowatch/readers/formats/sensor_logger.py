"""Sensor Logger's file for each sensor, from a Wear OS watch or a phone.

Its Apple Watch file is read by `core_motion`, which is asked first.
"""

import re
from dataclasses import replace

import polars as pl

from biowatch.readers.column_names import Kind
from biowatch.readers.columns import Channel
from biowatch.readers.layout import Export, Layout, Sign, choose_layout
from biowatch.readers.tables.json_records import PUSH_MESSAGES

_SENSORS = {
    "totalacceleration": (Kind.ACCEL, "m/s2"),
    "accelerometer": (Kind.LINEAR, "m/s2"),
    "gravity": (Kind.GRAVITY, "m/s2"),
    "gyroscope": (Kind.GYRO, "rad/s"),
}
_LABEL = re.compile(f"(watch)?({'|'.join(_SENSORS)})(uncalibrated)?")
_PHONE_ONLY = "This is the phone's motion: the export has none from a watch."


def recognize(export: Export) -> Layout | None:
    if not any(map(_is_sensor_loggers, export.channels)) and not _metadata(export):
        return None
    watch: list[Channel] = []
    phone: list[Channel] = []
    for channel in export.channels:
        if not channel.stem and (match := _LABEL.search(channel.table.label)):
            kind, unit = _SENSORS[match[2]]
            # The raw accelerometer has gravity, and is in g on Apple's devices.
            own = (
                channel
                if match[3] and kind is Kind.LINEAR
                else replace(channel, kind=kind, unit=unit)
            )
            (watch if match[1] else phone).append(own)
    if watch:
        return _watch_layout(watch, _metadata(export).get("platform"))
    if all(channel.kind is Kind.GYRO for channel in phone):
        return None
    layout = choose_layout("sensor-logger-phone", _phone_sign(export, phone), phone)
    return replace(layout, warnings=(_PHONE_ONLY,), is_certain=not _is_raw(layout.accel))


def _watch_layout(watch: list[Channel], platform: str | None) -> Layout:
    is_wear_os = platform not in ("ios", "watchos")
    layout = choose_layout(
        "sensor-logger-wear-os", Sign.ANDROID if is_wear_os else Sign.UNKNOWN, watch
    )
    if _is_raw(layout.accel) and platform != "android":
        return replace(layout, format="sensor-logger-watch-raw", sign=Sign.APPLE_IF_IN_G)
    return replace(layout, is_certain=not _is_raw(layout.accel))


def _is_raw(channel: Channel) -> bool:
    return "uncalibrated" in channel.table.label


def _is_sensor_loggers(channel: Channel) -> bool:
    table = channel.table
    return not channel.stem and (
        table.find("seconds_elapsed") is not None
        or table.name.startswith(PUSH_MESSAGES)
        or table.label.startswith("watch")
        or table.label == "totalacceleration"
    )


def _phone_sign(export: Export, phone: list[Channel]) -> Sign:
    metadata = _metadata(export)
    if metadata.get("platform") == "ios":
        return Sign.ANDROID if metadata.get("standardisation") == "true" else Sign.APPLE
    # Only Android has a total acceleration sensor.
    has_total = any(each.kind is Kind.ACCEL and not _is_raw(each) for each in phone)
    if metadata.get("platform") == "android" or has_total:
        return Sign.ANDROID
    return Sign.UNKNOWN


def _metadata(export: Export) -> dict[str, str]:
    for table in export.tables:
        found = {name: table.find(name) for name in ("platform", "standardisation", "appVersion")}
        columns = {name: column for name, column in found.items() if column is not None}
        if "platform" in columns and (len(columns) > 1 or "metadata" in table.label):
            rows = table.rows(dict.fromkeys(columns.values(), pl.String()))
            if len(rows):
                return {name: str(rows.cells[at][0]).lower() for name, at in columns.items()}
    return {}
