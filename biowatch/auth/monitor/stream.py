"""`Stream`: chunks in any order to windows on a fixed grid, in bounded memory.

Windows start at multiples of 10 s of the stream's own time, so that neither the size of the
chunks nor which of them came first moves one.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from biowatch.causes import Cause, Reason
from biowatch.clock import Samples
from biowatch.errors import InputError
from biowatch.preprocessing.resampling import CLOCK_TOLERANCE_S, WINDOW_S, sample_ranges
from biowatch.preprocessing.windows import (
    END_TOLERANCE_S,
    MAX_STEP_S,
    MIN_RATE_HZ,
    Windows,
    windows_at,
)
from biowatch.recording import Recording

# How far the stream must run past a window before it stops waiting for late samples: with a gap
# in it, and with a hole that can be interpolated over.
GAP_WAIT_S = 30.0
HOLE_WAIT_S = 5.0
# A step this many times the usual one may hide a sample.
_UNEVEN_STEP = 1.5
# The 40 s that can be waiting, at 2.5 kHz.
_MAX_WAITING_SAMPLES = 100_000
# Not far beyond this, adding a window's length to a time no longer changes it.
MAX_TIME_S = 1e15

_GAP = Reason(Cause.GAP, "the accelerometer's samples have a gap, or begin part-way through it")
_UNFINISHED = Reason(Cause.TOO_SHORT, "the stream ended part-way through it")
_SLOW = Reason(
    Cause.LOW_RATE,
    f"it has fewer than {MIN_RATE_HZ:.0f} samples a second (sample faster, and give times in "
    "seconds)",
)


@dataclass(frozen=True)
class Dropped:
    """A window that could not be cut. `reason` reads as the end of a sentence."""

    end_s: float
    reason: Reason
    is_last: bool


@dataclass(repr=False)
class Stream:
    """The waiting samples of each of the `sensors`, and the start of the next window."""

    sensors: list[Samples] = field(default_factory=list)
    next_s: float | None = None
    latest_s: float | None = None

    def add(self, chunk: Recording) -> None:
        """Take a chunk in. Of two samples with one timestamp, the first to arrive counts."""
        arrived = [Samples(chunk.time, chunk.accel)]
        if chunk.gyro_time is not None and chunk.gyro is not None:
            arrived.append(Samples(chunk.gyro_time, chunk.gyro))
        latest_s = max(end_of(chunk), -math.inf if self.latest_s is None else self.latest_s)
        sensors = list(self.sensors)
        for index, new in enumerate(arrived):
            merged = _merged(*self.sensors[index : index + 1], new)
            if (merged.time >= latest_s - GAP_WAIT_S - WINDOW_S).sum() > _MAX_WAITING_SAMPLES:
                raise InputError("The stream has too many samples a second. Give times in seconds.")
            sensors[index : index + 1] = [merged]
        self.sensors, self.latest_s = sensors, latest_s

    def take(self, *, wait: bool = True) -> Iterator[tuple[Recording, Windows] | Dropped]:
        """Yield each window that is due, once and in order, with the samples that it came from.

        A window that the gyroscope does not fill has three axes.
        """
        try:
            while (start_s := self._next_due(wait)) is not None:
                self.next_s = start_s + WINDOW_S
                yield self._window(start_s)
        finally:
            if self.next_s is not None:
                # The last step before a window tells whether its first sample is missing.
                keep_s = self.next_s - MAX_STEP_S
                self.sensors = [s.take(np.flatnonzero(s.time >= keep_s)) for s in self.sensors]

    def _window(self, start_s: float) -> tuple[Recording, Windows] | Dropped:
        accel, *others = (_inside(sensor, start_s) for sensor in self.sensors)
        if reason := _shortfall(accel.time, start_s):
            end_s = start_s + WINDOW_S
            is_last = self.latest_s is not None and self.latest_s < end_s - END_TOLERANCE_S
            return Dropped(end_s, _UNFINISHED if is_last else reason, is_last)
        piece = Recording(accel.time, accel.values)
        if others and not _shortfall(others[0].time, start_s):
            # Sensors that share one array of times are resampled together.
            time = accel.time if np.array_equal(accel.time, others[0].time) else others[0].time
            piece = replace(piece, gyro_time=time, gyro=others[0].values)
        return piece, windows_at(piece, np.array([start_s]))

    def _next_due(self, wait: bool) -> float | None:
        if self.latest_s is None or (first_s := self._first_waiting_s()) is None:
            return None
        start_s = _grid_below(first_s)
        if not wait:
            return start_s
        # Until then, an earlier chunk may still come.
        settled_s = self.latest_s - GAP_WAIT_S
        if start_s != self.next_s and settled_s < (first_s if self.next_s is None else start_s):
            return None
        wait_s = max(_wait_s(sensor, start_s) for sensor in self.sensors)
        return start_s if self.latest_s + CLOCK_TOLERANCE_S >= start_s + WINDOW_S + wait_s else None

    def _first_waiting_s(self) -> float | None:
        edge_s = -math.inf if self.next_s is None else self.next_s - CLOCK_TOLERANCE_S
        waiting = (sensor.time[np.searchsorted(sensor.time, edge_s) :] for sensor in self.sensors)
        return min((float(time[0]) for time in waiting if len(time)), default=None)


def end_of(chunk: Recording) -> float:
    """The time of a chunk's last sample, from either sensor."""
    clocks = (time for time in (chunk.time, chunk.gyro_time) if time is not None and len(time))
    return max(float(time[-1]) for time in clocks)


def _grid_below(time_s: float) -> float:
    start_s = math.floor(time_s / WINDOW_S) * WINDOW_S
    # The same comparison as `sample_ranges` makes, so that the sample is inside its window.
    return start_s + WINDOW_S if time_s >= start_s + WINDOW_S - CLOCK_TOLERANCE_S else start_s


def _merged(*parts: Samples) -> Samples:
    time, rows = np.unique(np.concatenate([part.time for part in parts]), return_index=True)
    return Samples(time, np.concatenate([part.values for part in parts])[rows])


def _rows(sensor: Samples, start_s: float) -> tuple[int, int]:
    first, stop = sample_ranges(sensor.time, np.array([start_s]))
    return int(first[0]), int(stop[0])


def _inside(sensor: Samples, start_s: float) -> Samples:
    return sensor.take(np.arange(*_rows(sensor, start_s)))


def _covers(time: NDArray[np.float64], start_s: float) -> bool:
    return bool(
        len(time) > 1
        and max(time[0] - start_s, start_s + WINDOW_S - time[-1]) <= END_TOLERANCE_S
        and np.diff(time).max() <= MAX_STEP_S
    )


def _shortfall(time: NDArray[np.float64], start_s: float) -> Reason | None:
    """Why a sensor's samples do not fill a window, or None if they do."""
    if _covers(time, start_s):
        return None if len(time) >= MIN_RATE_HZ * WINDOW_S else _SLOW
    if len(time) < 2:
        is_at_edge = not len(time) or time[0] > start_s + WINDOW_S - 1 / MIN_RATE_HZ
        return _GAP if is_at_edge else _SLOW
    return _SLOW if np.median(np.diff(time)) > 1 / MIN_RATE_HZ else _GAP


def _wait_s(sensor: Samples, start_s: float) -> float:
    first, stop = _rows(sensor, start_s)
    if not _covers(sensor.time[first:stop], start_s):
        return GAP_WAIT_S
    if first == 0 or stop == len(sensor.time):
        return HOLE_WAIT_S
    steps = np.diff(sensor.time[first - 1 : stop + 1])
    return 0.0 if steps.max() <= _UNEVEN_STEP * np.median(steps) else HOLE_WAIT_S
