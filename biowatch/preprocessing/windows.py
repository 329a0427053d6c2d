"""Cut a recording into 10 s windows that span no gap."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from biowatch.preprocessing.resampling import WINDOW_S, WINDOW_SAMPLES, resample, sample_ranges
from biowatch.recording import Recording, sensors_of

# A longer silence from either sensor is a gap; a shorter one is interpolated over.
MAX_STEP_S = 0.5
# A sensor slower than this cannot fill a 20 Hz window.
MIN_RATE_HZ = 15.0
# Ten seconds of samples span a little less than ten seconds, and two sensors never start together.
END_TOLERANCE_S = 0.25
_WINDOWS_PER_PIECE = 64


@dataclass(frozen=True, eq=False, repr=False)
class Windows:
    """`start_s` (n,) on the recording's clock and `signal` (n, 200, 6), or (n, 200, 3) with no
    gyroscope: acceleration x, y, z, then rotation x, y, z."""

    start_s: NDArray[np.float64]
    signal: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.start_s)

    def where(self, chosen: NDArray[np.bool_]) -> "Windows":
        return Windows(self.start_s[chosen], self.signal[chosen])


def stretches(recording: Recording) -> NDArray[np.float64]:
    """The (start, end) times (k, 2) of each stretch in which every sensor runs with no gap."""
    spans = _spans(recording.time)
    if recording.gyro_time is None or recording.gyro_time is recording.time:
        return spans
    other = _spans(recording.gyro_time)
    # Both sensors run wherever two spans are open at once.
    edges = np.concatenate([spans[:, 0], other[:, 0], spans[:, 1], other[:, 1]])
    change = np.repeat([1, -1], len(spans) + len(other))
    order = np.argsort(edges, kind="stable")
    both = np.flatnonzero(np.cumsum(change[order]) == 2)
    return np.column_stack([edges[order][both], edges[order][both + 1]])


def gaps(recording: Recording) -> NDArray[np.float64]:
    """The (start, end) times (k, 2) of each hole, in which a sensor is silent."""
    first, last = recording.time[[0, -1]]
    holes = np.concatenate([[first], stretches(recording).ravel(), [last]]).reshape(-1, 2)
    return np.asarray(holes[holes[:, 1] - holes[:, 0] > MAX_STEP_S])


def cut_windows(recording: Recording, hop_s: float = WINDOW_S) -> Windows:
    """Windows every `hop_s` seconds from the start of each gap-free stretch."""
    starts = [
        start + hop_s * np.arange(int(room_s // hop_s) + 1)
        for start, end in stretches(recording).tolist()
        if (room_s := end - start + END_TOLERANCE_S - WINDOW_S) >= 0
    ]
    return windows_at(recording, np.concatenate([np.empty(0), *starts]))


def windows_at(recording: Recording, starts: NDArray[np.float64]) -> Windows:
    """The windows at `starts`, which lie in gap-free stretches, less those sampled too slowly."""
    sensors = sensors_of(recording)
    for time, _ in sensors:
        first, stop = sample_ranges(time, starts)
        starts = starts[stop - first >= MIN_RATE_HZ * WINDOW_S]
    if recording.gyro_time is not recording.time:
        parts = [resample(time, values, starts) for time, values in sensors]
        return Windows(starts, np.concatenate(parts, axis=2))
    # Sensors on one clock are resampled together, a piece at a time so as not to copy them whole.
    signal = np.empty((len(starts), WINDOW_SAMPLES, 6), dtype=np.float32)
    for offset in range(0, len(starts), _WINDOWS_PER_PIECE):
        piece = slice(offset, offset + _WINDOWS_PER_PIECE)
        first, stop = sample_ranges(recording.time, starts[piece])
        rows = slice(first[0], stop[-1])
        both = np.concatenate([values[rows].T for _, values in sensors]).T
        signal[piece] = resample(recording.time[rows], both, starts[piece])
    return Windows(starts, signal)


def _spans(time: NDArray[np.float64]) -> NDArray[np.float64]:
    if len(time) == 0:
        return np.empty((0, 2))
    (breaks,) = (time[1:] - time[:-1] > MAX_STEP_S).nonzero()
    spans = np.empty((len(breaks) + 1, 2))
    spans[0, 0], spans[1:, 0] = time[0], time[breaks + 1]
    spans[:-1, 1], spans[-1, 1] = time[breaks], time[-1]
    return spans


def too_short(recording: Recording) -> str:
    """Why a recording has no window, as the end of a sentence."""
    return (
        f"a {recording.duration_s:.1f} s recording was given, and it takes at least "
        f"{WINDOW_S:.0f} s of motion with no gap, sampled at {MIN_RATE_HZ:.0f} Hz or more"
    )
