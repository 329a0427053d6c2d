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
    UNIX_S,
    G,
    assert_is_swing,
    cells,
    csv,
    stream,
    zipped,
)

IN_G, DEGREES = ACCEL / G, np.degrees(GYRO)
COUNT = np.arange(len(TIME))
STAMPS = [f"2025-03-01 08:30:{second:06.3f}" for second in TIME]
ACTIGRAPH_NAMES = "Accelerometer X,Accelerometer Y,Accelerometer Z"


def rows(*blocks, separator=",", ending=""):
    return "".join(separator.join(row) + ending + "\n" for row in cells(*blocks))


def actigraph(body, epoch="00:00:00"):
    return (
        "--- Data File Created By ActiGraph wGT3XBT ActiLife v6 date format M/d/yyyy at 50 Hz ---\n"
        f"Serial Number: TEST1\nStart Time 08:30:00\nStart Date 3/1/2025\n"
        f"Epoch Period (hh:mm:ss) {epoch}\nCurrent Battery Voltage: 4.2     Mode = 12\n--\n{body}"
    )


def geneactiv(*extra):
    settings = ["Device Type,GENEActiv   ", "Measurement Frequency,50.0 Hz", "Notes," + "\0" * 200]
    settings += [""] * 92 + ["Sensor type,MEMS accelerometer x-axis", "Range,-8 to 8"]
    settings += ["Resolution,0.0039", "Units,g", "Additional information, "]
    stamps = [stamp.replace(".", ":") for stamp in STAMPS]
    return "\n".join(settings) + "\n" + rows(stamps, IN_G, COUNT % 7, COUNT * 0, TIME + 27, *extra)


def shimmer(device="S_1B"):
    sensors = ("Accel_LN", "Accel_WR", "Gyro", "Mag")
    names = ["Timestamp_Unix", *(f"{sensor}_{axis}" for sensor in sensors for axis in "XYZ")]
    units = ["ms", *["m/(s^2)"] * 6, *["deg/s"] * 3, *["local_flux"] * 3]
    header = "\t".join(f"{device}_{name}_CAL" for name in names) + "\t\n" + "\t".join(units)
    blocks = UNIX_NS / 1e6, np.minimum(ACCEL, 9), ACCEL, DEGREES, GRAVITY
    return f'"sep=\t"\n{header}\t\n' + rows(*blocks, separator="\t", ending="\t")


def xsens(preamble, fine, gyro):
    header = "PacketCounter,SampleTimeFine,Second,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z"
    return preamble + csv(header, (COUNT + 65_400) % 2**16, fine, [""] * len(TIME), ACCEL, gyro)


def browser():
    names = [
        f"{name}.{axis}"
        for name in ("acceleration", "accelerationIncludingGravity")
        for axis in "xyz"
    ]
    names += [f"rotationRate.{angle}" for angle in ("gamma", "beta", "alpha")]
    return csv(["timeStamp", *names], TIME * 1000, LINEAR, ACCEL, DEGREES[:, ::-1])


def ros():
    sensors = ("orientation", "angular_velocity", "linear_acceleration")
    names = [f"field.{sensor}.{axis}" for sensor in sensors for axis in "xyz"]
    return csv(["%time", *names], UNIX_NS, GRAVITY / G, GYRO, ACCEL)


def polar(unit, values):
    header = f"Phone timestamp;sensor timestamp [ns];X [{unit}];Y [{unit}];Z [{unit}]\n"
    return header + rows(np.repeat(STAMPS[::50], 50)[: len(TIME)], UNIX_NS, values, separator=";")


def sensor_logger(values):
    return csv("time,seconds_elapsed,z,y,x", UNIX_NS, TIME, values[:, ::-1])


# The format, whether there is a gyroscope, and the file.
EXPORTS = {
    "actigraph": ("actigraph", False, actigraph(csv(ACTIGRAPH_NAMES, IN_G))),
    "actigraph, no names": ("actigraph", False, actigraph(rows(IN_G))),
    "actigraph, times and no names": ("actigraph", False, actigraph(rows(STAMPS, IN_G))),
    "actigraph, imu": (
        "actigraph",
        True,
        actigraph(
            csv(
                f"Timestamp,{ACTIGRAPH_NAMES},Gyroscope X,Gyroscope Y,Gyroscope Z",
                STAMPS,
                IN_G,
                DEGREES,
            )
        ),
    ),
    "geneactiv": ("geneactiv", False, geneactiv()),
    "ax3": ("axivity", False, rows(UNIX_S + TIME, IN_G)),
    "ax3 with light": ("axivity", False, rows(STAMPS, IN_G, COUNT % 9, TIME + 21, TIME / 9 + 3)),
    "ax6": ("axivity", True, rows(STAMPS, IN_G, DEGREES)),
    "shimmer": ("shimmer", True, shimmer()),
    "xsens, counter": ("xsens", True, xsens("// Update Rate: 50.0Hz\n", [""] * len(TIME), GYRO)),
    "xsens, ticks": ("xsens", True, xsens("// Device information:\n", COUNT * 200, GYRO)),
    "xsens dot": (
        "xsens",
        True,
        xsens("DeviceTag:,arm\n\n", (COUNT * 20_000 + 2**32 - 10**6) % 2**32, DEGREES),
    ),
    "browser": ("browser", True, browser()),
    "ros": ("ros", True, ros()),
    "polar": (
        "table",
        True,
        zipped(
            {
                "Polar_1_ACC.txt": polar("mg", IN_G * 1000),
                "Polar_1_GYRO.txt": polar("dps", DEGREES),
                "Polar_1_MAGN.txt": polar("G", GRAVITY / G),
            }
        ),
    ),
    "raw watch beside the phone": (
        "sensor-logger-watch-raw",
        False,
        zipped(
            {
                "WatchAccelerometerUncalibrated.csv": sensor_logger(-IN_G),
                "Accelerometer.csv": sensor_logger(LINEAR / 2),
                "Gravity.csv": sensor_logger(GRAVITY),
                "Gyroscope.csv": sensor_logger(GYRO),
            }
        ),
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_each_recorders_export_reads_as_it_is(export):
    format_name, has_gyro, content = EXPORTS[export]
    recording = read(stream(content))
    assert recording.report.format == format_name
    assert_is_swing(recording, gyro=has_gyro)


@pytest.mark.parametrize("start", [f"{UNIX_S}.000000", "2025-10-09 08:53:20"])
def test_an_empatica_session_is_timed_by_its_first_two_rows(start):
    counts = np.round(IN_G * 64).astype(int)
    session = {
        "ACC.csv": f"{start}, {start}, {start}\n50.000000, 50.000000, 50.000000\n" + rows(counts),
        "EDA.csv": f"{start}\n4.000000\n0.1\n0.2\n",
        "IBI.csv": f"{start}, IBI\n12.5,0.8\n",
        "tags.csv": "",
        "info.txt": "ACC.csv\nData from 3-axis accelerometer sensor, in x, y, and z.\n",
    }
    recording = read(stream(zipped(session)))
    assert recording.report.format == "empatica-e4"
    np.testing.assert_allclose(recording.time, UNIX_S + TIME, rtol=0, atol=1e-5)
    np.testing.assert_allclose(recording.accel, counts * G / 64, atol=1e-4)


@pytest.mark.parametrize(
    "content",
    [
        actigraph(rows(COUNT, COUNT * 2, COUNT * 3), epoch="00:00:10"),
        actigraph(
            csv("Date,Time,Axis1,Axis2,Axis3", STAMPS, STAMPS, COUNT, COUNT, COUNT), "00:01:00"
        ),
        csv("TimeStamp,axis1,axis2,axis3,steps", STAMPS, COUNT, COUNT, COUNT, COUNT),
        geneactiv(TIME, IN_G, COUNT),
    ],
    ids=["actigraph", "actigraph with names", "agd", "geneactiv"],
)
def test_epochs_are_refused_as_not_being_raw_motion(content):
    with pytest.raises(InputError, match="not raw motion"):
        read(stream(content))


def test_one_raw_wisdm_file_and_one_of_its_activities():
    def file(values, person="1600"):
        blocks = (
            rows([person] * len(TIME), [code] * len(TIME), UNIX_NS + offset, values, ending=";")
            for code, offset in (("A", 0), ("B", 10**11))
        )
        return "".join(blocks)

    whole = read(stream(file(ACCEL)))
    assert (whole.report.format, whole.report.counts) == ("wisdm", {"gaps": 1})
    both = zipped(
        {"data_1600_accel_watch.txt": file(ACCEL), "data_1600_gyro_watch.txt": file(GYRO)}
    )
    assert_is_swing(read(stream(both), where={"activity": "B"}))
    with pytest.raises(InputError, match="column subject"):
        read(stream(file(ACCEL) + file(ACCEL, "1601")))


@pytest.mark.parametrize("swing_g", [2, 4])
def test_hard_motion_in_a_format_that_states_its_unit_is_not_doubted(swing_g):
    accel = ACCEL + np.array([swing_g * G, 0, 0])
    records = [
        dict(zip(["time", *"xyz"], row, strict=True), sensor="WatchTotalAcceleration")
        for row in cells(UNIX_NS, accel)
    ]
    np.testing.assert_allclose(read(stream(json.dumps(records))).accel, accel, atol=1e-3)


def test_gravity_on_its_own_gives_the_unit_of_hard_motion():
    linear = LINEAR + np.array([5 * G, 0, 0]) * np.sign(np.sin(TIME))[:, None]
    names = [f"{name}{axis}" for name in ("userAcceleration", "gravity") for axis in "XYZ"]
    recording = read(stream(csv(["time", *names], TIME, -linear / G, -GRAVITY / G)))
    np.testing.assert_allclose(recording.accel, linear + GRAVITY, atol=1e-3)
