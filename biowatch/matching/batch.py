"""Analyse many recordings in one pass, which takes far less time than one pass for each."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from biowatch.matching.analysis import Analysis
from biowatch.matching.model import Model
from biowatch.preprocessing.windows import Windows
from biowatch.recording import Recording

# Longer than a window, so that none reaches from one recording into the next.
_GAP_S = 20.0


def analyse_together(
    model: Model, recordings: Sequence[Recording], channels: int, mountings: Sequence[int]
) -> list[Analysis | None]:
    """`Model.analyse` of each, in its mounting. For six `channels`, all must have a gyroscope."""
    spans = np.array([_span(recording) for recording in recordings])
    begins = np.append(0, np.cumsum(spans[:, 1] - spans[:, 0] + _GAP_S))
    shifts = begins[:-1] - spans[:, 0]
    if (whole := model.analyse(_end_to_end(recordings, shifts, channels))) is None:
        return [None] * len(recordings)
    starts, signal = whole.windows.start_s, whole.windows.signal
    bounds = starts.searchsorted(begins - _GAP_S / 2).tolist()
    whole = Analysis(
        whole.model, whole.windows, whole.faults, np.repeat(mountings, np.diff(bounds))
    )
    return [
        whole.part(rows, Windows(starts[rows] - shift, signal[rows])) if len(starts[rows]) else None
        for rows, shift in zip(map(slice, bounds, bounds[1:]), shifts, strict=True)
    ]


def _span(recording: Recording) -> tuple[float, float]:
    clocks = [
        time for time in (recording.time, recording.gyro_time) if time is not None and len(time)
    ]
    return min(time[0] for time in clocks), max(time[-1] for time in clocks)


def _end_to_end(
    recordings: Sequence[Recording], shifts: NDArray[np.float64], channels: int
) -> Recording:
    def joined(name: str, shifted: bool = False) -> np.ndarray:
        parts = [getattr(recording, name) for recording in recordings]
        return np.concatenate([*map(np.add, parts, shifts)] if shifted else parts)

    time, accel = joined("time", shifted=True), joined("accel")
    if channels == 3:
        return Recording(time, accel)
    one_clock = all(recording.gyro_time is recording.time for recording in recordings)
    gyro_time = time if one_clock else joined("gyro_time", shifted=True)
    return Recording(time, accel, gyro_time=gyro_time, gyro=joined("gyro"))
