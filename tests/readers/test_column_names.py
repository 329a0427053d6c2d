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
    G,
    assert_is_swing,
    csv,
    stream,
)

DEGREES = np.degrees(GYRO)


def table(sensors):
    header = ["time", *(name.format(axis) for name in sensors for axis in "xyz")]
    return stream(csv(header, TIME, *sensors.values()))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("omega_{}", GYRO),
        ("angular_rate_{}", GYRO),
        ("rotRate{}", GYRO),
        ("Drehrate {} (rad/s)", GYRO),
        ("As{}(°/s)", DEGREES),
        ("r{}_dps", DEGREES),
        ("gyro_{}_degrees_per_second", DEGREES),
        ("gyro_dps_{}", DEGREES),
        ("Gyro{} [mdps]", DEGREES * 1000),
        ("BMI160_Gyroscope.{}", GYRO),
        ("gyroscope_lsm6ds3_c.{}", GYRO),
        ("imu_g{}", GYRO),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_gyroscope_under_another_name(name, values):
    assert_is_swing(read(table({"a{}": ACCEL, name: values})))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Beschleunigung {} (m/s²)", ACCEL),
        ("S_7A_Accel_{}_CAL (m/(s^2))", ACCEL),
        ("acc_{}_m_per_s2", ACCEL),
        ("Acc{} (cm/s2)", ACCEL * 100),
        ("left_wrist_acc_{}_g", ACCEL / G),
        ("icm45631_accelerometer.{}", ACCEL),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_acceleration_under_another_name_is_not_confused_with_its_neighbours(name, values):
    others = {"Mag {} [G]": GRAVITY / G, "Angle{}(°)": DEGREES, "FreeAcc_{}": LINEAR}
    others |= {"angular_acceleration_{}": GYRO, "gyro_bias_{}": GYRO, "pos_{}": GRAVITY}
    assert_is_swing(read(table(others | {name: values})), gyro=False)


def test_a_unit_that_is_not_known_is_not_guessed():
    with pytest.raises(InputError, match="rotation in rpm"):
        read(table({"a{}": ACCEL, "gyro_{}_rpm": DEGREES / 6}))


def test_a_unit_given_once_holds_for_all_three_axes():
    header = "T [ms],AccX [mg],AccY,AccZ,GyroX [mdps],GyroY,GyroZ"
    assert_is_swing(read(stream(csv(header, TIME * 1000, ACCEL / G * 1000, DEGREES * 1000))))


@pytest.mark.parametrize(
    "names", [["rotation_x", "rotation_y", "rotation_z"], ["gyro_roll", "gyro_pitch", "gyro_yaw"]]
)
def test_columns_that_look_like_motion_and_are_not_used_are_named(names):
    content = csv(["t", "ax", "ay", "az", *names], TIME, ACCEL, GYRO)
    assert ", ".join(names) in read(stream(content)).report.warnings[0]
    assert_is_swing(
        read(stream(content), columns=dict(zip(["gx", "gy", "gz"], names, strict=True)))
    )


def test_plain_names_win_over_longer_ones_which_are_warned_of():
    recording = read(table({"acc_{}_filtered": GRAVITY, "acc_{}": ACCEL, "gyro_{}": GYRO}))
    assert_is_swing(recording)
    assert "acc_x_filtered" in recording.report.warnings[0]


def test_the_wrist_is_read_and_never_joined_to_another_devices_gyroscope():
    phone = {"phone_acc_{}": GRAVITY, "phone_gyro_{}": -GYRO}
    assert_is_swing(read(table(phone | {"hand_acc_{}": ACCEL, "hand_gyro_{}": GYRO})))
    assert_is_swing(read(table(phone | {"acc_{}": ACCEL})), gyro=False)
    assert "from the phone" in read(table(phone)).report.warnings[0]


@pytest.mark.parametrize(("one", "other"), [("left", "right"), ("imu1", "imu2")])
def test_two_devices_side_by_side_are_refused_until_one_is_named(one, other):
    sensors = {other + "_acc_{}": GRAVITY, other + "_gyro_{}": -GYRO}
    sensors |= {one + "_acc_{}": ACCEL, one + "_gyro_{}": GYRO}
    with pytest.raises(InputError, match=r"could be the acceleration.*--columns"):
        read(table(sensors))
    columns = {f"a{axis}": f"{one}_acc_{axis}" for axis in "xyz"}
    assert_is_swing(read(table(sensors), columns=columns))


@pytest.mark.parametrize(
    "sensors",
    [
        {"userAccel{}": -LINEAR / G, "grav{}": -GRAVITY / G, "gyro{}": GYRO},
        {"user_acc_{}": LINEAR, "gravity_{}": GRAVITY, "rotation_rate_{}": GYRO},
        {"accel_{}": -ACCEL / G, "rotation_rate_{}": GYRO},
        {"accel_{}": -LINEAR / G, "gravity_{}": -GRAVITY / G, "gyro_{}": GYRO},
        {"CMAccelerometerData.{}": -ACCEL / G, "CMGyroData.{}": GYRO},
        {"accel_{}": ACCEL, "rotation_rate_{}": DEGREES},
        {"accel_{} (g)": ACCEL / G, "rotation_rate_{} (deg/s)": DEGREES},
        {"apple_watch_acc_{}": -ACCEL / G, "apple_watch_gyro_{}": GYRO},
    ],
    ids=" ".join,
)
def test_core_motions_names_give_apples_sign_only_in_its_units(sensors):
    assert_is_swing(read(table(sensors)))
    as_written = read(table(sensors), sign="android").accel
    assert np.sign(as_written[:, 0].mean()) == np.sign(
        sum(list(sensors.values())[:-1])[:, 0].mean()
    )
