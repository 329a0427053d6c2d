import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from biowatch import InputError, Recording
from biowatch.auth.monitor.progress import Progress
from biowatch.auth.monitor.sharing import Guard
from biowatch.auth.monitor.stream import Dropped, Stream
from biowatch.preprocessing.windows import cut_windows


def noise(time, gyro_time=None):
    rng, gyro_time = np.random.default_rng(0), time if gyro_time is None else gyro_time
    accel, gyro = rng.normal(size=(len(time), 3)), rng.normal(size=(len(gyro_time), 3))
    return Recording.from_arrays(time, accel, gyro, gyro_time=gyro_time)


def windows_of(chunks):
    progress, taken = Progress("", shared_clock=False, guard=Guard(0)), []
    stream = progress.stream
    for chunk in chunks:
        assert not progress.add(chunk, 0.0)
        taken += stream.take()
    taken += stream.take(wait=False)
    windows = [due[1] for due in taken if not isinstance(due, Dropped)]
    return [(float(window.start_s[0]), window.signal.tobytes()) for window in windows]


_TIME = 1.7e9 + 3.3 + np.arange(2200) / 20 + np.random.default_rng(1).uniform(0, 0.01, 2200)
_TIME = np.delete(_TIME, np.arange(1000, 1040))
JITTERY = noise(_TIME, _TIME + 0.02)


def test_windows_are_those_of_the_whole_recording():
    recording = noise(np.arange(1200) / 20)
    whole = cut_windows(recording)
    starts, signals = zip(*windows_of([recording]), strict=True)
    assert list(starts) == whole.start_s.tolist()
    assert np.frombuffer(b"".join(signals), "f4") == pytest.approx(whole.signal.ravel(), abs=1e-4)


def test_no_window_spans_a_gap_or_starts_off_the_grid():
    starts = [start - 1.7e9 for start, _ in windows_of([JITTERY])]
    assert starts == [10, 20, 30, 40, 60, 70, 80, 90, 100]


@given(st.integers(0, 2**32 - 1), st.sampled_from([(1, 4), (7, 4), (40, 25), (170, 20)]))
def test_late_and_repeated_chunks_give_the_same_windows(seed, size_and_lateness):
    (size, lateness_s), rng = size_and_lateness, np.random.default_rng(seed)
    edges = np.arange(0, len(_TIME), size * (1 + 30 * (size == 1)))
    # Single samples are cut out here and there, as all of them would take too long.
    edges = np.unique([*edges, *(edges + 1 if size == 1 else []), len(_TIME)])
    arrivals = []
    for rows in map(slice, edges[:-1], edges[1:]):
        names = ("time", "accel", "gyro_time", "gyro")
        chunk = Recording(**{name: getattr(JITTERY, name)[rows] for name in names})
        late_s = rng.uniform(0, lateness_s - 1.6) * (rng.random() < 0.3)
        arrivals.append((chunk.time[-1] + late_s, chunk))
        if rng.random() < 0.2:
            arrivals.append((chunk.time[-1] + rng.uniform(lateness_s, 100), chunk))
    chunks = [chunk for _, chunk in sorted(arrivals, key=lambda arrival: arrival[0])]
    assert windows_of(chunks) == windows_of([JITTERY])


def test_a_whole_missing_window_is_waited_for():
    recording = noise(np.arange(2000) / 20)
    chunks = [
        recording.slice(start, start + 10) for start in (10, 20, 0, 30, 40, 60, 70, 50, 80, 90)
    ]
    assert windows_of(chunks) == windows_of([recording])


@pytest.mark.parametrize("gyroscope_stalls", [False, True])
def test_memory_is_bounded(gyroscope_stalls):
    stream = Stream()
    for minute in range(20):
        time = 60 * minute + np.arange(1200) / 20
        stream.add(noise(time, time[:0] if gyroscope_stalls and minute else None))
        stream.add(noise(np.arange(1200) / 20))
        list(stream.take())
        assert max(len(sensor.time) for sensor in stream.sensors) <= 41 * 20


def test_a_flood_of_samples_is_refused():
    with pytest.raises(InputError, match="too many samples"):
        Stream().add(noise(np.arange(120_000) / 20_000))
