import numpy as np
import pytest

from biowatch.errors import InputError
from biowatch.readers import read
from tests.readers.exports import ACCEL, GYRO, PLAIN, TIME, assert_is_swing, csv, stream, swing

ROWS = len(TIME)
OTHER_ACCEL, _, OTHER_GYRO = swing(TIME + 0.3)
ORDERS = {
    "stacked": np.arange(2 * ROWS),
    "interleaved": np.argsort(np.tile(TIME, 2), kind="stable"),
    "packets": np.argsort(np.tile(np.arange(ROWS) // 25, 2), kind="stable"),
}


def two_streams(column, labels, order, delay_s=0.007):
    blocks = (
        np.repeat(labels, ROWS),
        np.r_[TIME, TIME + delay_s],
        np.vstack([ACCEL, OTHER_ACCEL]),
        np.vstack([GYRO, OTHER_GYRO]),
    )
    return csv([column, *PLAIN], *(block[ORDERS[order]] for block in blocks))


@pytest.mark.parametrize(
    ("column", "labels", "order", "delay_s"),
    [
        ("Participant ID", ["7", "8"], "stacked", 600),
        ("name", ["Ann", "Bo"], "stacked", 600),
        ("position", ["wrist", "hip"], "stacked", 0),
        ("deviceName", ["a", "b"], "packets", 0),
        ("wrist", ["left", "right"], "stacked", 0),
        ("id", ["1", "2"], "stacked", 0.007),
        ("Gerät", ["Uhr", "Band"], "interleaved", 0.007),
        ("whose", ["3", "9"], "packets", 0.007),
    ],
)
def test_rows_of_two_devices_or_people_are_refused_until_one_is_chosen(
    column, labels, order, delay_s
):
    content = two_streams(column, labels, order, delay_s)
    with pytest.raises(InputError, match=f"column {column} tells apart.*--where"):
        read(stream(content))
    assert_is_swing(read(stream(content), where={column: labels[0]}))


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("id", np.arange(ROWS) // 25),
        ("position", np.where(np.arange(ROWS) // 100 % 2, "up", "down")),
        ("accuracy", np.arange(ROWS) % 3),
        ("peak", np.where(ACCEL[:, 0] > 9, "yes", "no")),
        ("device", np.full(ROWS, "watch")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_column_that_changes_within_one_stream_is_no_obstacle(column, cells):
    content = csv([column, *PLAIN], cells, TIME, ACCEL, GYRO)
    assert_is_swing(read(stream(content + "# paused\n" + content.partition("\n")[0])))


@pytest.mark.parametrize(
    ("where", "message"), [({"nowhere": "a"}, "no column nowhere"), ({"user": "c"}, "no row with")]
)
def test_a_choice_of_rows_that_are_not_there_is_refused(where, message):
    with pytest.raises(InputError, match=message):
        read(stream(two_streams("user", ["a", "b"], "stacked")), where=where)


def test_two_streams_that_no_column_tells_apart_are_refused_by_their_values():
    content = two_streams("note", ["ok", "ok"], "interleaved")
    with pytest.raises(InputError, match="alternates between two signals"):
        read(stream(content))


@pytest.mark.parametrize("column", ["activity", "remark"])
def test_a_label_that_mentions_a_sensor_does_not_split_a_table(column):
    labels = np.where(TIME < 2, "accelerating" if column == "remark" else "acceleration", "braking")
    assert_is_swing(read(stream(csv(["t", column, *"xyz"], TIME, labels, ACCEL))), gyro=False)


def long_table(header, names):
    order = np.argsort(np.tile(TIME, 3), kind="stable")
    blocks = np.repeat(names, ROWS), np.tile(TIME, 3), np.vstack([GYRO, ACCEL, ACCEL * 4])
    return stream(csv(header, *(block[order] for block in blocks)))


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("kind,t,x,y,z", ["Gyroscope", "Accelerometer", "Magnetic field"]),
        ("sensorType,t,values[0],values[1],values[2]", ["4", "1", "2"]),
        ("type,t,x,y,z", ["G", "A", "M"]),
        ("stream,t,v1,v2,v3", ["TYPE_GYROSCOPE", "TYPE_ACCELEROMETER", "TYPE_ROTATION_VECTOR"]),
        ("name,t,value_x,value_y,value_z", ["gyr", "acc", "mag"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_rows_that_name_their_sensor_are_sorted_out(header, names):
    recording = read(long_table(header, names))
    assert_is_swing(recording)
    assert recording.report.warnings == ()


def test_a_sensors_name_may_change_its_case():
    content = long_table("sensor,t,x,y,z", ["GYR", "ACC", "MAG"]).getvalue()
    assert_is_swing(read(stream(content.replace(b"ACC", b"acc", 9))))


def test_sensors_numbered_from_one_are_not_taken_for_androids():
    with pytest.raises(InputError, match=r"could be the acceleration.*--where"):
        read(long_table("sensor,t,x,y,z", ["1", "2", "3"]))
    chosen = read(long_table("sensor,t,x,y,z", ["1", "2", "3"]), where={"sensor": "2"})
    assert_is_swing(chosen, gyro=False)
