"""Play a finished recording through a monitor, in chunks as a watch would send them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from biowatch.auth.monitor.session import Monitor, MonitorStatus
from biowatch.recording import Recording

_CHUNK_S = 2.0


def play(monitor: Monitor, recording: Recording) -> Iterator[tuple[float, MonitorStatus]]:
    """The status after each chunk, with the seconds since the recording's start."""
    # From zero, the monitor's grid loses no motion at the start.
    origin, gyro_time = recording.time[0], recording.gyro_time
    time = recording.time - origin
    recording = replace(
        recording, time=time, gyro_time=None if gyro_time is None else gyro_time - origin
    )
    yield 0.0, monitor.status()
    for start_s in np.unique((time + 1e-6) // _CHUNK_S) * _CHUNK_S:
        chunk = recording.slice(start_s, start_s + _CHUNK_S)
        yield round(float(chunk.time[-1]), 2), monitor.push(chunk)
    yield round(recording.duration_s, 2), monitor.flush()
