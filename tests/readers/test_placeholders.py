import numpy as np
import pytest

from biowatch.errors import InputError
from biowatch.readers import read
from tests.readers.exports import ACCEL, GYRO, PLAIN, TIME, G, csv, stream, swing

IN_MG = "time,ax (mg),ay (mg),az (mg),gx (dps),gy (dps),gz (dps)"


def table(rows, columns, value, header=PLAIN):
    values = np.hstack([ACCEL, GYRO] if header == PLAIN else [ACCEL / G * 1000, np.degrees(GYRO)])
    values[rows, columns] = value
    return stream(csv(header, TIME, values))


@pytest.mark.parametrize(
    ("columns", "code", "header"),
    [
        (slice(0, 6), -9999, PLAIN),
        (1, -99, PLAIN),
        (2, 999.9, PLAIN),
        (0, 4321, PLAIN),
        (4, -999, PLAIN),
        (3, -5000, PLAIN),
        (slice(0, 3), -1, PLAIN),
        (5, 32767, IN_MG),
        (slice(0, 3), -999, IN_MG),
    ],
)
def test_a_missing_value_code_is_refused_by_place_or_skipped(columns, code, header):
    with pytest.raises(InputError, match=r"line 102, .* out of range"):
        read(table(slice(100, 104), columns, code, header))
    recording = read(table(slice(100, 104), columns, code, header), skip_invalid=True)
    assert recording.report.counts == {"invalid_samples": 4}
    assert np.abs(recording.accel).max() < 15
    assert np.abs(recording.gyro).max() < 2.1


def test_a_sensor_that_saturates_at_a_round_value_is_not_taken_for_a_code():
    clipped = np.minimum(ACCEL / G * 1000, 999)
    assert read(stream(csv(IN_MG, TIME, clipped, np.degrees(GYRO)))).report.counts == {}


@pytest.mark.parametrize(
    ("columns", "lengths"),
    [(slice(0, 6), (451, 451)), (slice(0, 3), (451, 601)), (slice(3, 6), (601, 451))],
)
def test_rows_of_zeros_are_a_gap(columns, lengths):
    recording = read(table(slice(200, 350), columns, 0))
    assert (len(recording.accel), len(recording.gyro)) == lengths
    assert recording.report.counts == {"zero_samples": 150, "gaps": 1}


def test_zeros_that_would_leave_no_window_in_a_long_recording_are_kept_with_a_warning():
    time = np.arange(3000) / 25
    accel, _, gyro = swing(time)
    accel[time % 5 >= 4] = gyro[time % 5 >= 4] = 0
    recording = read(stream(csv(PLAIN, time, accel, gyro)))
    assert (len(recording.accel), len(recording.gyro)) == (3000, 3000)
    assert "do not rely" in recording.report.warnings[0]


def test_a_gyroscope_of_zeros_on_a_moving_wrist_is_none():
    recording = read(table(slice(None), slice(3, 6), 0))
    assert recording.gyro is None
    assert "only zeros" in recording.report.warnings[0]


@pytest.mark.parametrize("unit", [1, G, 1000])
def test_gravity_named_gx_is_not_rotation_in_any_unit(unit):
    gravity = ACCEL / np.linalg.norm(ACCEL, axis=1, keepdims=True) * unit
    with pytest.raises(InputError, match="does not look like rotation"):
        read(stream(csv(PLAIN, TIME, ACCEL, gravity.round(2))))
