"""`Recording`, the one type that all input becomes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from biowatch.clock import Samples, repair_clocks
from biowatch.errors import InputError

GRAVITY = 9.80665
MAX_SPAN_DAYS = 31
# In any unit, far beyond what a sensor reports, and small enough to square in float32.
MAX_VALUE = 1e7

_OWN_TIMESTAMPS = (
    "Give each sample its own timestamp: for a batch of n that ends at t, "
    "t - np.arange(n)[::-1] / rate."
)
_REPAIRS = {
    "repeated_samples": "Repeated samples dropped",
    "reordered_samples": "Samples put back in order",
    "retimed_samples": "Samples stamped in batches and spread evenly",
    "same_time_samples": "Samples dropped for sharing a timestamp",
    "clock_resets": "Clock resets, each now a gap",
    "held_samples": "Held samples (copies of the last one) dropped",
    "frozen_samples": "Samples kept although the sensor seems frozen",
    "empty_samples": "Rows in which a sensor has no sample",
    "invalid_samples": "Samples skipped because they are out of range or not finite numbers",
    "zero_samples": "Samples dropped for being zero on every axis, which stands for no data",
    "skipped_lines": "Comments and repeated headers skipped",
}


@dataclass(frozen=True)
class ReadReport:
    """How a recording was read: its format, what was inferred and what was repaired.

    `inferred` lists all that the source did not state, and `warnings` what deserves a look.
    `counts` has each repair that was needed, for the sensor that needed it most.
    """

    format: str = "arrays"
    warnings: tuple[str, ...] = ()
    counts: Mapping[str, int] = field(default_factory=dict)
    inferred: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Watch motion in seconds, m/s² with gravity and rad/s, on Android's axes and sign.

    Build one with `biowatch.read` or `Recording.from_arrays`. Times rise strictly and keep the
    source's origin, so that chunks of one stream share a clock. Each sensor keeps its own
    timestamps: `time` (n,) goes with `accel` (n, 3), and `gyro_time` (m,) with `gyro` (m, 3).
    """

    time: NDArray[np.float64]
    accel: NDArray[np.float32]
    _: KW_ONLY
    gyro_time: NDArray[np.float64] | None = None
    gyro: NDArray[np.float32] | None = None
    report: ReadReport = field(default_factory=ReadReport)

    def __post_init__(self) -> None:
        # Only what takes no pass over the samples: every slice and window is a recording too.
        _check_sensor("time", self.time, "accel", self.accel)
        if not len(self.time):
            raise InputError("There are no samples. Record at least 10 s of motion.")
        if (self.gyro is None) != (self.gyro_time is None):
            raise InputError(
                "gyro and gyro_time go together. Give both or neither, or use "
                "Recording.from_arrays(time, accel, gyro)."
            )
        if self.gyro is not None:
            _check_sensor("gyro_time", self.gyro_time, "gyro", self.gyro)

    @classmethod
    def from_arrays(
        cls,
        time: ArrayLike,
        accel: ArrayLike,
        gyro: ArrayLike | None = None,
        *,
        gyro_time: ArrayLike | None = None,
    ) -> Recording:
        """Build a recording from `time` (n,), `accel` (n, 3) and `gyro` (n, 3) or None.

        The arrays are copied and taken to be in this class's units: nothing is guessed. Faults of
        the clock are repaired and counted in `report`. Give `gyro_time` (m,) where the gyroscope
        has timestamps of its own.
        """
        clock = _numbers("time", time, np.float64)
        sensors = [_samples("accel", clock, accel)]
        if gyro is not None:
            if gyro_time is not None:
                clock = _numbers("gyro_time", gyro_time, np.float64)
            sensors.append(_samples("gyro", clock, gyro))
        elif gyro_time is not None:
            raise InputError("gyro_time was given without gyro. Give both or neither.")
        if not len(sensors[0].time):
            raise InputError("There are no samples. Record at least 10 s of motion.")
        sensors, repairs = repair_clocks(sensors, _OWN_TIMESTAMPS)
        return recording_of(sensors, ReadReport(counts=repairs))

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        time: str = "time",
        accel: Sequence[str] = ("ax", "ay", "az"),
        gyro: Sequence[str] | None = ("gx", "gy", "gz"),
    ) -> Recording:
        """As `from_arrays`, from the named columns of a pandas or Polars frame.

        `biowatch.read(frame)` finds the columns and units itself.
        """
        if missing := [name for name in (time, *accel, *(gyro or ())) if name not in frame.columns]:
            raise InputError(
                f"The frame has no column {', '.join(missing)}. Name its columns with time=, "
                "accel= and gyro= (None if it has none), or use biowatch.read(frame)."
            )
        column = frame[time]
        # pandas hands out objects, not datetime64, for a column with a time zone.
        zoned = getattr(column.dtype, "tz", None) is not None
        return cls.from_arrays(
            column.to_numpy("datetime64[ns]") if zoned else column.to_numpy(),
            frame[list(accel)].to_numpy(),
            frame[list(gyro)].to_numpy() if gyro else None,
        )

    @property
    def duration_s(self) -> float:
        """Seconds from the first acceleration sample to the last, gaps included."""
        return float(self.time[-1] - self.time[0])

    def slice(self, start_s: float, end_s: float | None = None) -> Recording:
        """The samples from `start_s` up to, not including, `end_s` seconds after the start.

        A gyroscope with no sample in the range stays, empty, so the part has no window.
        """
        bounds = self.time[0] + np.array([start_s, np.inf if end_s is None else end_s]) - 1e-6
        first, last = np.searchsorted(self.time, bounds)
        if first >= last or np.isnan(bounds).any():
            raise InputError(
                f"No samples lie between {start_s} s and {end_s} s of this "
                f"{self.duration_s:.1f} s recording. Choose a range inside it."
            )
        part = replace(self, time=self.time[first:last], accel=self.accel[first:last])
        if self.gyro is None or self.gyro_time is None:
            return part
        first, last = np.searchsorted(self.gyro_time, bounds)
        return replace(part, gyro_time=self.gyro_time[first:last], gyro=self.gyro[first:last])

    def __repr__(self) -> str:
        # No samples here: a repr ends up in logs and tracebacks.
        sensors = "accelerometer" if self.gyro is None else "accelerometer and gyroscope"
        return f"<Recording: {self.duration_s:.1f} s, {sensors}>"


def sensors_of(recording: Recording) -> list[tuple[NDArray[np.float64], NDArray[np.float32]]]:
    """The times and values of acceleration, then of any rotation."""
    sensors = [(recording.time, recording.accel)]
    if recording.gyro_time is not None and recording.gyro is not None:
        sensors.append((recording.gyro_time, recording.gyro))
    return sensors


def recording_of(sensors: list[Samples], report: ReadReport) -> Recording:
    """A recording of repaired samples: acceleration, then any rotation."""
    ends = [float(sensor.time[end]) for sensor in sensors if len(sensor.time) for end in (0, -1)]
    if max(ends) - min(ends) > MAX_SPAN_DAYS * 86400:
        raise InputError(
            f"The timestamps span {(max(ends) - min(ends)) / 86400:.4g} days; the limit is "
            f"{MAX_SPAN_DAYS}. Check the unit of time and that the sensors share a clock, "
            "or split the recording."
        )
    if counts := {name: count for name, count in report.counts.items() if count}:
        described = [f"{_REPAIRS[name]}: {count}." for name, count in counts.items()]
        report = replace(report, warnings=(*report.warnings, *described))
    recording = Recording(sensors[0].time, sensors[0].values, report=replace(report, counts=counts))
    if len(sensors) == 1:
        return recording
    return replace(recording, gyro_time=sensors[1].time, gyro=sensors[1].values)


def _check_sensor(time_name: str, time: object, name: str, values: object) -> None:
    if not (
        isinstance(time, np.ndarray)
        and isinstance(values, np.ndarray)
        and {time.dtype.kind, values.dtype.kind} <= set("fiu")
        and time.ndim == 1
        and values.shape == (len(time), 3)
    ):
        raise InputError(
            f"{time_name} and {name} must be NumPy arrays of numbers, with shapes (n,) and (n, 3). "
            "Recording.from_arrays converts other input."
        )
    if len(time) and not -math.inf < time[0] <= time[-1] < math.inf:
        raise InputError(
            f"{time_name} must be finite and rise. Remove rows without a time, and use "
            "Recording.from_arrays, which puts samples in order."
        )


def _samples(name: str, time: NDArray[np.float64], values: ArrayLike) -> Samples:
    array = _numbers(name, values, np.float32)
    if not array.size:
        array = array.reshape(0, 3)
    if time.ndim != 1 or array.shape != (len(time), 3):
        raise InputError(
            f"{name} has shape {array.shape} and its time {time.shape}. "
            "Give one row of x, y, z for each timestamp: shapes (n, 3) and (n,)."
        )
    return Samples(time, array)


def _numbers(name: str, values: ArrayLike, dtype: type[np.floating[Any]]) -> NDArray[Any]:
    try:
        array = np.atleast_1d(values)
        if array.dtype.kind in "mM":
            array = (array - np.zeros((), array.dtype)) / np.timedelta64(1, "s")
        array = array.astype(np.float64, casting="unsafe" if array.dtype == object else "same_kind")
    except (TypeError, ValueError, OverflowError):
        # Not chained: NumPy's message quotes the values.
        raise InputError(f"{name} is not an array of numbers. Convert it first.") from None
    valid = np.abs(array) <= (MAX_VALUE if dtype is np.float32 else 1e30)
    if np.ma.is_masked(values):
        valid = np.asarray(valid) & ~np.ma.getmaskarray(np.ma.asarray(values))
    if not valid.all():
        raise InputError(
            f"{name} is NaN, infinite or out of range at row {np.argwhere(~valid)[0, 0]}. "
            "Remove such rows; a short hole does no harm."
        )
    return np.asarray(array, dtype=dtype)


def checked(recording: Recording) -> Recording:
    """The argument itself, once it is known to be a recording and not, say, its path."""
    if not isinstance(recording, Recording):
        raise InputError(
            f"Expected a Recording, not {type(recording).__name__}. "
            "Make one with biowatch.read(path) or biowatch.Recording.from_arrays(...)."
        )
    return recording
