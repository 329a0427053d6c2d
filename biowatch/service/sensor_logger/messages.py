"""The watch's samples in one of Sensor Logger's HTTP push messages.

`biowatch.read` takes a whole recording's messages. One alone may be too short to infer anything
from, or hold only one sensor.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError

from biowatch.clock import Samples
from biowatch.errors import InputError
from biowatch.recording import GRAVITY, MAX_VALUE
from biowatch.service.http.problems import invalid

NO_SAMPLES = Samples(np.empty(0), np.empty((0, 3), np.float32))

_APPLE_WATCH = "wristmotion"
_WEAR_OS = ("watchtotalacceleration", "watchgyroscope")
_APPLE_FIELDS = [
    sensor + axis for sensor in ("acceleration", "gravity", "rotationRate") for axis in "XYZ"
]
_MAX_TIME_NS = 1e19


class SensorReading(BaseModel):
    name: str
    time: Any = Field(None, description="Unix time in nanoseconds.")
    values: Any = None


class PushMessage(BaseModel):
    """What Sensor Logger sends. Only the watch's motion is read."""

    payload: list[SensorReading] = Field(fail_fast=True)


def watch_samples(content: bytes) -> tuple[Samples, Samples]:
    """Acceleration and rotation in biowatch's units and sign. Either may be empty."""
    try:
        message = PushMessage.model_validate_json(content)
    except ValidationError as error:
        raise invalid(error.errors(include_input=False)) from None
    sensors: dict[str, list[SensorReading]] = defaultdict(list)
    for reading in message.payload:
        sensors[reading.name.replace(" ", "").lower()].append(reading)
    if not sensors[_APPLE_WATCH]:
        accel, gyro = (Samples(*_table(sensors[name], list("xyz"))) for name in _WEAR_OS)
        return accel, gyro
    time, values = _table(sensors[_APPLE_WATCH], _APPLE_FIELDS)
    motion, gravity, rotation = np.split(values, 3, axis=1)
    return Samples(time, (motion + gravity) * _accel_factor(gravity)), Samples(time, rotation)


def _accel_factor(gravity: NDArray[np.float32]) -> np.float32:
    """Messages have no unit flag. Apple's unit and sign are converted together or not at all."""
    length = float(np.median(np.linalg.norm(gravity, axis=1)))
    if 0.5 < length < 2:
        return np.float32(-GRAVITY)
    if 0.5 < length / GRAVITY < 2:
        return np.float32(1)
    raise InputError("The watch's gravity is neither 1 g nor 9.8 m/s² long. Send it unchanged.")


def _table(
    readings: list[SensorReading], fields: list[str]
) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    try:
        rows = [[float(r.time), *(float(r.values[name]) for name in fields)] for r in readings]
        table = np.array(rows).reshape(-1, 1 + len(fields))
        if (np.abs(table) <= [_MAX_TIME_NS, *[MAX_VALUE] * len(fields)]).all():
            return table[:, 0] / 1e9, table[:, 1:].astype(np.float32)
    except (KeyError, OverflowError, TypeError, ValueError):
        pass
    raise InputError(
        f"Each of the watch's readings needs a time in nanoseconds and the numbers "
        f"{', '.join(fields)} in its values. Send Sensor Logger's messages unchanged."
    )
