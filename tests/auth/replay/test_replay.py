import hashlib
import shutil
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from biowatch.auth.replay.history import (
    CAPACITY_WINDOWS,
    ENROLMENT_CAPACITY_WINDOWS,
    ReplayHistory,
    ReplayHistoryError,
)
from biowatch.datasets.published.wisdm import load_wisdm
from biowatch.errors import InputError
from biowatch.preprocessing.windows import cut_windows
from biowatch.recording import Recording

GRAVITY = np.array([3.0, -4.0, 8.4])
# Users' vaults hold this format: if its test fails, add a version and keep this one readable.
FORMAT_ONE_SKETCHES = (
    "49936b9673d92cdd9663316d89c666edb2c91265429db39a"
    "4699225a64c6d3b4b3bc9b6d6a676c4dcd6ce6d6c9b4d266"
    "9339a95666721a7652591db35b326558d634cb36592d3b72"
    "24f35acf64db4ba58cccb6acb3d39973d169919959e65a6b"
    "ea63299d9acd439a6b6712ccb6c255a326c332c673e6e32d"
    "d72659b36732b2b2dacd8b25a4d9271a966ecd99589999b2"
    "4d33e6334a4ca4d6b594ccea6d28da6cb36b6d1b33334ddb"
    "8666db5a8c318c2d36d9aa654d67253494ece4cd999bb24c"
)


def motion(time, seed=0):
    """Acceleration (n, 3) that never repeats and can be sampled at any time."""
    random = np.random.default_rng(seed)
    frequencies_hz = random.uniform(0.3, 9, size=(3, 80))
    phases = random.uniform(0, 2 * np.pi, size=(3, 80))
    waves = np.sin(2 * np.pi * frequencies_hz * time[:, None, None] + phases)
    return GRAVITY + (waves / (1 + frequencies_hz)).sum(axis=2)


def windows(start_s=0.0, duration_s=10, *, rate_hz=20, speed=1.0, source=motion):
    time = np.arange(duration_s * rate_hz) / rate_hz
    return cut_windows(Recording.from_arrays(time, source(start_s + speed * time))).signal


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=(count, 200, 3)).astype(np.float32)


def holding(signal):
    return ReplayHistory().remember(signal, enrolment=True)


def sealed(version, enrolled, accepted, sketches):
    content = b"BWRH" + struct.pack(">BHH", version, enrolled, accepted) + sketches
    return content + struct.pack(">I", zlib.crc32(content))


@pytest.fixture(scope="module")
def history():
    return holding(windows(0, 30))


def test_only_the_remembered_windows_of_a_stream_are_seen():
    stream = windows(0, 50)
    assert holding(stream[1::2]).seen(stream).tolist() == [False, True, False, True, False]


@given(
    start_s=st.floats(-5, 25),
    rate_hz=st.sampled_from([20, 25, 50, 100]),
    scales=st.tuples(*[st.floats(0.2, 5)] * 3),
)
def test_a_cut_resampled_rescaled_and_noisy_copy_is_seen(history, start_s, rate_hz, scales):
    copy = windows(start_s, rate_hz=rate_hz) * scales
    assert history.seen(copy + 0.01 * copy.std(axis=1) * noise(1)).tolist() == [True]


@given(start_s=st.floats(0, 20), turn=st.tuples(*[st.floats(-3, 3)] * 3))
def test_a_rotated_copy_is_seen(history, start_s, turn):
    copy = windows(start_s) @ Rotation.from_rotvec(turn).as_matrix()
    assert history.seen(copy).tolist() == [True]


@pytest.mark.parametrize("speed", [0.98, 1.02])
def test_a_stretched_copy_is_seen(history, speed):
    assert history.seen(windows(3.33, speed=speed)).tolist() == [True]


def test_adding_or_dropping_the_gyroscope_hides_nothing():
    accel = windows()
    both = np.concatenate([accel, noise(1)], axis=2)
    assert holding(accel).seen(both)[0]
    assert holding(both).seen(accel)[0]


def test_a_steady_rhythm_is_no_replay_of_itself():
    def jogging(time):
        harmonics = np.sin(2 * np.pi * 2.7 * np.array([1, 2, 3]) * time[:, None])
        return motion(time) + 3 * harmonics

    history = holding(windows(0, 60, source=jogging))
    assert not history.seen(windows(60, 60, source=jogging)).any()
    assert history.seen(windows(4.321, 50, source=jogging)).all()


def test_the_same_posture_change_in_quiet_motion_is_no_replay():
    posture = 8 * np.tanh(np.arange(200) - 70)[:, None]
    quiet = posture + 0.02 * noise(10)
    assert holding(quiet[:5]).seen(quiet).tolist() == [True] * 5 + [False] * 5


@pytest.mark.filterwarnings("error")
def test_a_constant_signal_matches_nothing_and_a_dead_axis_hides_nothing():
    constant = np.broadcast_to(GRAVITY, (1, 200, 3))
    flat = noise(2) * [1, 1, 0]
    history = holding(np.concatenate([constant, flat[:1]]))
    assert history.seen(np.concatenate([constant, flat])).tolist() == [False, True, False]


def test_empty_histories_and_empty_batches_work(history):
    assert ReplayHistory().seen(noise(2)).tolist() == [False, False]
    assert history.seen(noise(0)).shape == (0,)
    assert history.remember(noise(0), enrolment=False) == history
    assert ReplayHistory.from_bytes(ReplayHistory().to_bytes()) == ReplayHistory()


def test_remembering_leaves_the_original_alone(history):
    assert history.remember(noise(1), enrolment=False).seen(noise(1))[0]
    assert not history.seen(noise(1))[0]


def test_accepted_motion_goes_oldest_first_and_never_evicts_enrolment():
    enrolled, accepted = noise(2, seed=1), noise(CAPACITY_WINDOWS)
    history = holding(enrolled)
    for part in np.array_split(accepted, 3):
        history = history.remember(part, enrolment=False)
    assert history.seen(enrolled).all()
    assert history.seen(accepted[[0, 1, 2, -1]]).tolist() == [False, False, True, True]
    assert len(history) == CAPACITY_WINDOWS
    assert len(history.to_bytes()) < 200_000


def test_enrolment_is_bounded_and_leaves_room_for_accepted_motion():
    enrolled, accepted = noise(ENROLMENT_CAPACITY_WINDOWS + 1, seed=1), noise(CAPACITY_WINDOWS)
    history = ReplayHistory().remember(accepted, enrolment=False).remember(enrolled, enrolment=True)
    assert history.seen(enrolled[[0, 1, -1]]).tolist() == [False, True, True]
    assert history.seen(accepted[[0, -1]]).tolist() == [False, True]
    assert len(history) == CAPACITY_WINDOWS
    assert ReplayHistory.from_bytes(history.to_bytes()) == history


def test_format_one_never_changes():
    # Integers, so that the vector does not depend on NumPy's generators.
    stream = hashlib.shake_128(b"replay").digest(1200)
    signal = np.frombuffer(stream, dtype=np.int8).reshape(2, 200, 3) / 16
    stored = sealed(1, 1, 1, bytes.fromhex(FORMAT_ONE_SKETCHES))
    assert holding(signal[:1]).remember(signal[1:], enrolment=False).to_bytes() == stored
    assert ReplayHistory.from_bytes(stored).seen(signal).all()


def test_every_flipped_byte_and_wrong_length_is_refused(history):
    stored = history.to_bytes()
    flipped = [stored[:i] + bytes([byte ^ 1]) + stored[i + 1 :] for i, byte in enumerate(stored)]
    for damaged in [*flipped, *(stored[:end] for end in range(len(stored))), stored + b"\0"]:
        with pytest.raises(ReplayHistoryError):
            ReplayHistory.from_bytes(damaged)


@pytest.mark.parametrize(
    ("version", "enrolled", "accepted", "present", "message"),
    [
        (2, 0, 0, 0, "Upgrade"),
        (0, 0, 0, 0, "damaged"),
        (1, 1, 1, 1, "damaged"),
        (1, 721, 0, 721, "damaged"),
        (1, 0, 1081, 1081, "damaged"),
    ],
)
def test_a_good_checksum_excuses_no_bad_header(version, enrolled, accepted, present, message):
    with pytest.raises(ReplayHistoryError, match=message):
        ReplayHistory.from_bytes(sealed(version, enrolled, accepted, bytes(96 * present)))


@pytest.mark.parametrize(
    "signal",
    [
        None,
        np.zeros((200, 3)),
        np.zeros((1, 199, 3)),
        np.zeros((1, 200, 4)),
        *(np.full((1, 200, 3), value) for value in (np.nan, np.inf, 1e30, "1")),
    ],
)
def test_unusable_windows_are_refused(signal):
    with pytest.raises(InputError, match="finite windows"):
        ReplayHistory().seen(signal)
    with pytest.raises(InputError, match="finite windows"):
        holding(signal)


def test_the_repr_holds_no_motion(history):
    assert repr(history) == "<ReplayHistory: 3 windows>"


def test_the_check_needs_no_scipy_signal():
    code = "import sys, biowatch.auth.replay.history; sys.exit('scipy.signal' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_real_replays_are_seen_and_real_fresh_motion_is_not(real_data, tmp_path):
    for file in (real_data / "wisdm2019").rglob("data_1600_*_watch.txt*"):
        shutil.copy(file, tmp_path)
    recordings = [labelled.recording for labelled in load_wisdm(tmp_path)]

    def cut(start_s, end_s):
        return np.concatenate([cut_windows(r.slice(start_s, end_s)).signal for r in recordings])

    history = holding(cut(0, 120))
    assert history.seen(1.3 * cut(14.4, 55)).mean() >= 0.99
    assert not history.seen(cut(120, 160)).any()
