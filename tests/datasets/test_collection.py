import numpy as np
import pytest

from biowatch.datasets.load import load_dataset
from biowatch.errors import InputError
from tests.datasets.layouts import FIELD, write
from tests.readers.exports import (
    ACCEL,
    GRAVITY,
    GYRO,
    LINEAR,
    PLAIN,
    TIME,
    G,
    assert_is_swing,
    csv,
    plain_csv,
)


def labels(recordings):
    for each in recordings:
        assert_is_swing(each.recording)
    return [(each.person, each.activity, each.day) for each in recordings]


def test_folders_of_files_and_of_unpacked_exports(tmp_path):
    accel, gyro = csv("t,x,y,z", TIME, ACCEL), csv("t,x,y,z", TIME, GYRO)
    files = dict.fromkeys(["p1/Walking/1.csv", "p1/Walking/2.csv"], plain_csv())
    files |= {"p2/typing/accel.csv": accel, "p2/typing/gyro.csv": gyro}
    files |= {"p3/typing/one/accel.csv": accel, "p3/typing/one/gyro.csv": gyro}
    files |= {"README.md": "", "p1/.DS_Store": ""}
    assert labels(load_dataset(write(tmp_path, files))) == [
        ("p1", "walking", None),
        ("p1", "walking", None),
        ("p2", "typing", None),
        ("p3", "typing", None),
    ]


@pytest.mark.parametrize(
    ("name", "message"),
    [("p1/walking/bad.csv", r"bad\.csv has no samples"), ("p1/stray.csv", "has no activity")],
)
def test_no_file_is_passed_over(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        load_dataset(write(tmp_path, {"p1/walking/good.csv": plain_csv(), name: ""}))


def test_a_manifest_with_days_and_reading_options(tmp_path):
    files = dict.fromkeys(["raw/a.csv", "raw/b.csv"], csv(PLAIN[1:], ACCEL, GYRO))
    files["manifest.csv"] = (
        "Study\nPerson;Activity;File;Day\n007;Walking;raw/a.csv;1\n\n007;walking;raw\\b.csv;2"
    )
    for path in (write(tmp_path, files), tmp_path / "manifest.csv"):
        assert labels(load_dataset(path, rate_hz=50)) == [
            ("007", "walking", "1"),
            ("007", "walking", "2"),
        ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b.csv,p2,typing", "line 3.*No such file"),
        ("./a.csv,p2,typing", "listed twice"),
        ("a.csv,,typing", "line 3, column person is empty"),
    ],
)
def test_a_manifests_faults_name_their_line(tmp_path, row, message):
    manifest = f"path,person,activity\na.csv,p1,typing\n{row}\n"
    with pytest.raises(InputError, match=message):
        load_dataset(write(tmp_path, {"a.csv": plain_csv(), "manifest.csv": manifest}))


def test_what_is_no_data_set_says_what_one_is(tmp_path):
    write(tmp_path, {"walk.csv": plain_csv()})
    for name, message in {
        "": "<person>/<activity>",
        "walk.csv": "path, person",
        "x": "not exist",
    }.items():
        with pytest.raises(InputError, match=message):
            load_dataset(tmp_path / name)


def test_a_manifest_names_a_magnetometer_in_the_recording_or_beside_it(tmp_path):
    files = {
        "a.csv": csv([*PLAIN, "m 1", "m 2", "m 3"], TIME, ACCEL, GYRO, FIELD),
        "Magnetometer.csv": csv("time_ms,x,y,z", TIME * 1000, FIELD),
        "manifest.csv": "path,person,activity,magnetometer_path,magnetometer_columns\n"
        "a.csv,p,smoking,,m 1;m 2;m 3\nb.csv,p,smoking,Magnetometer.csv,\nc.csv,p,smoking,,",
    }
    *both, neither = load_dataset(
        write(tmp_path, files | dict.fromkeys(["b.csv", "c.csv"], plain_csv()))
    )
    assert neither.magnetometer is None
    for each in both:
        np.testing.assert_allclose(each.magnetometer.time, TIME)
        np.testing.assert_allclose(each.magnetometer.values, FIELD, atol=1e-5)
    write(tmp_path, {"Magnetometer.csv": csv("time,x,y,z", TIME + 60, FIELD)})
    with pytest.raises(InputError, match=r"line 3.*not on the recording's clock"):
        load_dataset(tmp_path)


def test_a_magnetometer_in_a_file_with_no_header_and_no_time(tmp_path):
    files = {
        "a.csv": csv("", ACCEL, GYRO, FIELD).lstrip(),
        "manifest.csv": "path,person,activity,magnetometer_columns\na.csv,p,smoking,7 8 9",
    }
    columns = dict(zip(PLAIN[1:], range(1, 7), strict=True))
    (each,) = load_dataset(write(tmp_path, files), columns=columns, rate_hz=50)
    np.testing.assert_array_equal(each.magnetometer.time, each.recording.time)
    np.testing.assert_allclose(each.magnetometer.values, FIELD, atol=1e-5)


@pytest.mark.parametrize(
    "manifest",
    [
        "File path,Participant ID,Activity name,Session no\na.csv,p1,typing,2\n",
        ",file_name,subject_id,task,visit\n0,a.csv,p1,typing,2\n",
        '"path" "UserID" "label" "day"\n"1" "a.csv" "p1" "typing" 2\n',
        "# path person activity day\na.csv p1 typing 2\n",
    ],
    ids=["spreadsheet", "pandas", "r", "numpy"],
)
def test_a_manifests_usual_spellings(tmp_path, manifest):
    folder = write(tmp_path, {"a.csv": plain_csv(), "manifest.csv": manifest})
    assert labels(load_dataset(folder)) == [("p1", "typing", "2")]


def test_a_manifest_in_an_unknown_code_page_is_refused_before_its_paths_are_tried(tmp_path):
    (tmp_path / "manifest.csv").write_bytes(
        "path,person,activity\ncafé.csv,p1,a".encode("mac-roman")
    )
    with pytest.raises(InputError, match=r"line 2, column path .*encoding"):
        load_dataset(tmp_path)


def test_a_watchs_raw_accelerometer_is_not_a_second_recording(tmp_path):
    names = [
        f"{name}{axis}" for name in ("rotationRate", "gravity", "acceleration") for axis in "XYZ"
    ]
    files = {
        "p1/walking/WristMotion.csv": csv(["time", *names], TIME, GYRO, -GRAVITY / G, -LINEAR / G),
        "p1/walking/WatchAccelerometerUncalibrated.csv": csv("time,x,y,z", TIME, -ACCEL / G),
    }
    assert labels(load_dataset(write(tmp_path, files))) == [("p1", "walking", None)]


def test_a_path_is_found_however_its_accents_are_stored(tmp_path):
    manifest = "path,person,activity\ncafe\u0301.csv,p1\0,typing\n"
    folder = write(tmp_path, {"caf\u00e9.csv": plain_csv(), "manifest.csv": manifest})
    assert labels(load_dataset(folder)) == [("p1", "typing", None)]
