from datetime import datetime, timedelta

import numpy as np
import pytest

from biowatch.errors import InputError
from biowatch.readers import read
from tests.readers.exports import ACCEL, GYRO, TIME, UNIX_S, assert_is_swing, csv, stream, swing

MS = np.arange(len(TIME)) * 20
# The recording passes midnight and the end of a year.
DATES = [datetime(2025, 12, 31, 23, 59, 55) + timedelta(milliseconds=int(ms)) for ms in MS]


def written(pattern, cut=None):
    return [date.strftime(pattern)[:cut] for date in DATES]


def timed(header, *columns, above=""):
    return stream(
        above + csv(",".join(filter(None, [header, "ax,ay,az,gx,gy,gz"])), *columns, ACCEL, GYRO)
    )


def digits(values):
    return [f"{value:.12f}" for value in values]


CLOCKS = {
    "time_minutes": [digits(TIME / 60)],
    "Elapsed [h]": [digits(TIME / 3600)],
    "Time [10ms]": [MS // 10],
    "Time": [digits(45356.4 + TIME / 86400)],
    "datetime": [written("%Y%m%d%H%M%S%f", -3)],
    "timestamp": [written("%Y%m%d_%H%M%S.%f")],
    "t": [written("%H%M%S%f", -3)],
    "millis": [(MS + 60_000) % 2**16],
    "micros": [(MS * 1000 + 2**32 - 5 * 10**6) % 2**32],
    "time_us": [(MS * 1000 + 2**32 - 5 * 10**6) % 2**32 - 2**31],
    "time_ms": [(MS + 86_395_000) % 86_400_000],
    "seconds": [(TIME + 55) % 60],
    "Timestamp": [UNIX_S * 10**7 + 621_355_968 * 10**9 + MS * 10**4],
    "TIME": [written("%d-%b-%Y %H:%M:%S.%f")],
    "elapsed": [[f"0 days 00:00:{second:09.6f}" for second in TIME]],
    "Time (s),Time (ms)": [MS // 1000, MS % 1000],
    "hour,minute,second": [written("%H"), written("%M"), written("%S.%f")],
    "h,m,s,ms": [written("%H"), written("%M"), written("%S"), MS % 1000],
    "min,sec": [written("%M"), written("%S.%f")],
    "time,millisecond": [written("%H:%M:%S"), MS % 1000],
    "secs,nsecs": [UNIX_S + MS // 1000, MS % 1000 * 10**6],
    "unix,millis": [UNIX_S + MS // 1000, MS + 5000],
    "date,time": [written("%d/%m/%Y"), written("%H:%M:%S.%f")],
    "Arrival_Time,Creation_Time": [MS // 500 * 500, MS * 10**6],
    "Time since start in ms": [MS],
    "HEADER_TIME_STAMP": [written("%Y-%m-%d %H:%M:%S.%f")],
    "when": [written("%Y-%m-%d %H:%M:%S.%f")],
    "timestamp,elapsed": [[""] * len(MS), TIME],
}


@pytest.mark.parametrize("header", CLOCKS)
def test_each_kind_of_clock_gives_the_same_times(header):
    recording = read(timed(header, *CLOCKS[header]))
    assert_is_swing(recording)
    assert recording.report.warnings == ()


def test_a_date_beside_the_time_of_day_shows_a_gap_of_a_whole_day():
    dates = np.where(TIME < 6, "2025-03-01", "2025-03-02")
    times = [f"10:00:{second:06.3f}" for second in TIME]
    assert read(timed("date,time", dates, times)).duration_s == pytest.approx(86400 + 12)


def test_a_reset_is_not_taken_for_a_wrap():
    report = read(timed("time_ms", np.where(TIME < 6, MS + 50_000, MS - 6000))).report
    assert report.counts["clock_resets"] == 1


def test_runs_of_a_minute_each_from_zero_are_not_joined():
    time = np.arange(6000) % 3000 / 50
    report = read(stream(csv("time,ax,ay,az", time, swing(np.arange(6000) / 49)[0]))).report
    assert report.counts["clock_resets"] == 1


def test_minutes_that_are_not_named_are_warned_of_and_can_be_stated():
    assert "minutes" in read(timed("time", digits(TIME / 60))).report.warnings[0]
    assert_is_swing(read(timed("time", digits(TIME / 60)), time_unit="min"))


@pytest.mark.parametrize(
    "line",
    [
        "# Sampling rate: 50 Hz",
        "Sample Rate (Hz),50,,,,",
        "fs=50",
        "@ Date: Mon 10:14:52, Sampling Time: 20ms",
        "Walk at 50 Hz",
        "Heart rate: 72\nFilter cutoff frequency: 5 Hz\nOutputRate:,50Hz",
    ],
)
def test_a_rate_above_the_header_times_the_rows(line):
    assert_is_swing(read(timed("", above=line + "\n")))


def test_two_rates_above_the_header_are_not_chosen_between():
    with pytest.raises(InputError, match="no time column"):
        read(timed("", above="Sampling rate: 50 Hz\nOutput rate: 25 Hz\n"))


def test_a_counter_shows_the_packets_that_were_lost():
    counter = (np.arange(len(TIME)) + 200 + 100 * (TIME > 6)) % 2**16
    recording = read(timed("Counter", counter, above="// Sample rate: 50.0Hz\n"))
    assert recording.duration_s == pytest.approx(14)
    assert recording.report.counts == {"gaps": 1}
