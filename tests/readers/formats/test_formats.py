import json

import numpy as np
import pytest

from biowatch.errors import InputError
from biowatch.readers import read
from tests.readers.exports import (
    ACCEL,
    GRAVITY,
    GYRO,
    LINEAR,
    TIME,
    UNIX_NS,
    G,
    assert_is_swing,
    cells,
    csv,
    stream,
    swing,
    workbook,
    zipped,
)

WRIST = [f"{name}{axis}" for name in ("rotationRate", "gravity", "acceleration") for axis in "XYZ"]
ON_A_TABLE = np.tile([0.0, 0.1, 9.8], (len(TIME), 1))


def sensor_file(values):
    return csv("time,seconds_elapsed,z,y,x", UNIX_NS, TIME, values[:, ::-1])


def wrist_file(factor):
    return csv(["time", *WRIST], UNIX_NS, GYRO, GRAVITY * factor, LINEAR * factor)


def metadata(platform, standardisation):
    return f"version,platform,appVersion,standardisation\n3,{platform},1.44,{standardisation}\n"


def phone(factor):
    return {
        "Accelerometer.csv": sensor_file(LINEAR * factor),
        "Gravity.csv": sensor_file(GRAVITY * factor),
        "Gyroscope.csv": sensor_file(GYRO),
    }


def read_zip(members, **options):
    return read(stream(zipped(members)), **options)


def push_messages(name, keys, values, device="watch"):
    readings = [
        {"name": name, "time": time, "values": dict(zip(keys, row, strict=True))}
        for time, row in zip(UNIX_NS.tolist(), values.tolist(), strict=True)
    ]
    return [
        json.dumps({"messageId": at, "deviceId": device, "payload": readings[at : at + 50]})
        for at in range(0, len(readings), 50)
    ]


@pytest.mark.parametrize("flag", ["true", "false"])
@pytest.mark.parametrize("factor", [-1 / G, 1.0])
def test_the_apple_watch_is_read_by_its_gravity_whatever_the_flag_or_file_name(flag, factor):
    members = {
        "Metadata.csv": metadata("ios", flag),
        "Annotation.csv": "",
        "my walk.csv": wrist_file(factor),
        "Headphone.csv": wrist_file(-factor),
    }
    recording = read_zip(members | phone(0.5))
    assert recording.report.format == "sensor-logger-apple-watch"
    assert_is_swing(recording)


@pytest.mark.parametrize(
    "accel", [{"WatchTotalAcceleration.csv": ACCEL}, {"WatchGravity.csv": GRAVITY}]
)
def test_wear_os_is_preferred_to_the_phone(accel):
    members = {
        "TotalAcceleration.csv": ON_A_TABLE,
        "Gyroscope.csv": -GYRO,
        "WatchAccelerometer.csv": LINEAR,
        "WatchGyroscope.csv": GYRO,
        "WatchMagnetometer.csv": ACCEL * 4,
    } | accel
    recording = read_zip({name: sensor_file(values) for name, values in members.items()})
    assert (recording.report.format, recording.report.warnings) == ("sensor-logger-wear-os", ())
    assert_is_swing(recording)


def test_a_watch_without_gravity_does_not_fall_back_on_the_phone():
    with pytest.raises(InputError, match=r"Gravity is missing from .*WatchAccelerometer"):
        read_zip({"WatchAccelerometer.csv": sensor_file(LINEAR), **phone(1)})


@pytest.mark.parametrize(
    ("platform", "flag", "factor"),
    [("android", "false", 1), ("ios", "false", -1), ("ios", "true", 1)],
)
def test_a_phone_has_its_platforms_sign_and_is_warned_of(platform, flag, factor):
    empty_watch = {"WristMotion.csv": ",".join(["time", *WRIST])}
    recording = read_zip({"Metadata.csv": metadata(platform, flag), **phone(factor), **empty_watch})
    assert_is_swing(recording)
    assert "phone's motion" in recording.report.warnings[0]


def test_a_phone_of_unknown_platform_needs_the_sign():
    with pytest.raises(InputError, match="--sign"):
        read_zip(phone(-1))
    assert_is_swing(read_zip(phone(-1), sign="apple"))


def test_gravity_on_a_clock_of_its_own_is_interpolated():
    time = np.arange(-1, 1300) / 100 + 0.003
    members = {
        "Linear.csv": csv("t,x,y,z", TIME, LINEAR),
        "Gravity.csv": csv("t,x,y,z", time, swing(time)[1]),
    }
    assert_is_swing(read_zip(members), gyro=False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (sensor_file(GRAVITY), "gravity alone"),
        (sensor_file(LINEAR), "Gravity is missing"),
        (csv(["time", *WRIST], TIME, GYRO, GRAVITY, ACCEL), "include gravity already"),
    ],
    ids=["gravity", "linear", "total"],
)
def test_a_file_that_only_looks_right_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        read(stream(content))


def test_sensor_loggers_json_export():
    records = [{"sensor": "Metadata", "platform": "ios"}]
    for sensor, values in {
        "Accelerometer": -LINEAR,
        "Gravity": -GRAVITY,
        "Gyroscope": GYRO,
    }.items():
        records += [
            dict(zip(["time", *"xyz"], row, strict=True), sensor=sensor)
            for row in cells(UNIX_NS, values)
        ]
    assert_is_swing(read(stream(json.dumps(records, indent=1))))
    with pytest.raises(InputError, match="cut short"):
        read(stream(json.dumps(records)[:-1]))


def test_push_messages_out_of_order_and_repeated_in_one_file_or_many():
    messages = push_messages("wrist motion", WRIST, np.hstack([GYRO, -GRAVITY / G, -LINEAR / G]))
    messages = [messages[index] for index in (1, 0, 2, 5, 3, 4, 4, 6, 7, 8, 9, 10, 12, 11)]
    recording = read(stream("\n".join(messages)))
    assert_is_swing(recording)
    assert recording.report.counts["repeated_samples"] == 50
    assert_is_swing(read_zip({f"{index}.json": text for index, text in enumerate(messages)}))


def test_push_messages_of_two_devices_are_not_mixed():
    messages = [push_messages("totalacceleration", "xyz", ACCEL, device)[0] for device in "ab"]
    with pytest.raises(InputError, match="several devices"):
        read(stream("\n".join(messages)))


def test_sensorlog_is_timed_by_each_sensors_clock():
    header = ["loggingTime(txt)", "accelerometerTimestamp_sinceReboot(s)"]
    header += [f"accelerometerAcceleration{axis}(G)" for axis in "XYZ"]
    header += ["motionTimestamp_sinceReboot(s)"]
    header += [f"motionRotationRate{axis}(rad/s)" for axis in "XYZ"]
    held = np.arange(len(TIME)) // 2 * 2
    recording = read(
        stream(csv(header, TIME / 2, 900 + TIME, -ACCEL / G, 900 + TIME[held], GYRO[held]))
    )
    assert recording.report.format == "sensorlog"
    np.testing.assert_allclose(recording.accel, ACCEL, atol=1e-3)
    np.testing.assert_allclose(recording.gyro, GYRO[::2], atol=1e-3)
    np.testing.assert_allclose(recording.gyro_time, 900 + TIME[::2])


def test_core_motions_own_names_have_apples_sign():
    names = ("userAcceleration", "gravity", "rotationRate")
    header = ["timestamp", *(f"{name}.{axis}" for name in names for axis in "xyz")]
    assert_is_swing(read(stream(csv(header, TIME, -LINEAR / G, -GRAVITY / G, GYRO))))


def phyphox_sheets(named):
    sensors = {
        "Linear Accelerometer": ("Linear Acceleration", "m/s^2", LINEAR),
        "Accelerometer": ("Acceleration", "m/s^2", ACCEL),
        "Gyroscope": ("Gyroscope", "rad/s", GYRO),
        "Magnetometer": ("Magnetic field", "µT", ACCEL * 4),
    }
    return {
        sheet: [
            [
                "Time (s)",
                *(
                    f"{name} {axis} ({unit})" if named else f"{axis.upper()} ({unit})"
                    for axis in "xyz"
                ),
            ],
            *np.column_stack([TIME - 0.3, values]).tolist(),
        ]
        for sheet, (name, unit, values) in sensors.items()
    }


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("marks", [",.", "\t.", ";.", "\t,", ";,"])
def test_phyphox_in_each_dialect(named, marks):
    separator, decimal = marks
    members = {}
    for sheet, (header, *rows) in phyphox_sheets(named).items():
        lines = [[f'"{cell}"' for cell in header]]
        lines += [[f"{cell:.7E}".replace(".", decimal) for cell in row] for row in rows]
        members[f"{sheet}.csv"] = "\n".join(map(separator.join, lines))
    recording = read_zip(members)
    assert recording.report.format == "phyphox"
    assert_is_swing(recording)


@pytest.mark.parametrize("kind", ["xls", "xlsx"])
def test_phyphox_workbook(kind):
    sheets = phyphox_sheets(named=False) | {"Metadata Device": [["property", "value"]], "Blank": []}
    assert_is_swing(read(stream(workbook(sheets, kind))))


def test_metawear_files_are_aligned_by_epoch():
    def file(unit, first, values):
        header = ["epoch (ms)", "elapsed (s)", *(f"{axis}-axis ({unit})" for axis in "xyz")]
        return csv(header, UNIX_NS[first:] // 10**6, TIME[first:] - TIME[first], values[first:])

    recording = read_zip(
        {"a.csv": file("g", 0, ACCEL / G), "b.csv": file("deg/s", 10, np.degrees(GYRO))}
    )
    assert recording.report.format == "metawear"
    assert recording.gyro_time[0] - recording.time[0] == pytest.approx(0.2, abs=1e-5)
    np.testing.assert_allclose(recording.accel, ACCEL, atol=1e-3)
    np.testing.assert_allclose(recording.gyro, GYRO[10:], atol=1e-3)


def test_physics_toolbox_with_its_quirks():
    clock = [f"10:15:{step // 50:02}:{step % 50 * 20:03}" for step in range(len(TIME))]
    rows = cells(clock, ACCEL / G, LINEAR, GYRO)
    rows[5:5] = [["", *rows[0][1:]], ["Paused", *rows[0][1:]]]
    lines = ["", "time,gFx,gFy,gFz,ax,ay,az,wx,wy,wz", *(",".join(row) + "," for row in rows)]
    recording = read(stream("\n".join(lines).replace("-", "\u2212")))
    assert recording.report.format == "physics-toolbox"
    assert recording.report.counts == {"invalid_samples": 1, "empty_samples": 1}
    assert_is_swing(recording)


def test_a_table_with_a_row_for_each_sensor():
    names = np.repeat(["acc", "gyro", "magnetometer"], len(TIME))
    content = csv("sensor,t,x,y,z", names, np.tile(TIME, 3), np.vstack([ACCEL, GYRO, ACCEL * 4]))
    assert_is_swing(read(stream(content + "\n")))
