import gzip
from collections import Counter

import numpy as np
import pytest

from biowatch.datasets.load import load_dataset
from biowatch.datasets.prepared import load_prepared
from biowatch.datasets.published import hapt
from biowatch.errors import InputError
from tests.datasets.layouts import FIELD, HAPT, pamap2, real_life, realworld, write
from tests.readers.exports import ACCEL, GYRO, LINEAR, TIME, UNIX_S, G, plain_csv, zipped


def labels(recordings):
    return [(each.person, each.activity) for each in recordings]


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=2e-5, rtol=0)


@pytest.mark.parametrize(
    ("files", "name"),
    [
        (HAPT, ""),
        (HAPT, "RawData"),
        ({f"set/{name}.gz": gzip.compress(text.encode()) for name, text in HAPT.items()}, ""),
        ({"download.zip": zipped(HAPT)}, "download.zip"),
    ],
)
def test_hapt_segments_count_from_one_and_include_their_last_sample(tmp_path, files, name):
    path = write(tmp_path, files) / name
    recordings = load_dataset(path)
    assert labels(recordings) == [("2", "lying"), ("2", "lie-to-sit"), ("2", "upstairs")]
    transition = recordings[1].recording
    assert_close(transition.time, TIME[100:150])
    assert_close(transition.accel, ACCEL[100:150])
    assert_close(transition.gyro, GYRO[100:150])
    assert load_prepared(path) is None


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("labels.txt", "3 2 1 1 602", "line 1, column 5 is outside the recording"),
        ("labels.txt", "3 2 0 1 9", "no activity of HAPT"),
        ("labels.txt", "4 2 1 1 9", r"lacks acc_exp04_user02\.txt"),
        ("labels.txt", "", "is empty"),
        ("gyro_exp03_user02.txt", "1 2 3\n", "differ in length"),
        ("gyro_exp03_user02.txt", "1 2 3\n1 2", "line 2, column 3 is missing"),
    ],
)
def test_hapts_damage_is_named(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        load_dataset(write(tmp_path, HAPT | {f"RawData/{name}": content}))


def test_the_real_hapt(real_data):
    recordings = load_dataset(real_data / "hapt")
    assert len(recordings) == 1214
    basic = Counter(each.person for each in recordings if each.activity in hapt.BASIC_ACTIVITIES)
    assert set(basic) == set(map(str, range(1, 31))) > set(hapt.TEST_PEOPLE)
    for activity, upright in (("standing", 1), ("lying", 0)):
        means = [e.recording.accel.mean(axis=0) for e in recordings if e.activity == activity]
        assert np.median(np.linalg.norm(means, axis=1)) == pytest.approx(G, rel=0.05)
        assert np.median(means, axis=0)[0] / G == pytest.approx(upright, abs=0.2)


WISDM_2011 = (
    "7,Jogging,1000000000,1,9.5,-3;\n"
    "7,Jogging,1050000000,2,9.5,-3,;\n"
    "\n"
    "7,Jogging,1100000000,3,9.5,-3;7,Jogging,1150000000,4,9.5,-3;\n"
    "7,Jogging,0,0,0,0.0;\n"
    "7,Jogging,1200000000,4.4,4.4,\n"
    "12,Upstairs,500000000,6,7,8;\n"
    "7,Jogging,1150000000,4,9.5,-3;\n"
    "7,Jogging,9000000000,5,9.5,-3;"
)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_wisdm_2011_with_all_its_quirks(tmp_path, newline):
    files = {"WISDM_ar_v1.1/WISDM_ar_v1.1_raw.txt": WISDM_2011.replace("\n", newline)}
    write(tmp_path, files | {"WISDM_ar_v1.1.zip": zipped(files)})
    for name in ("", *files, "WISDM_ar_v1.1.zip"):
        recordings = load_dataset(tmp_path / name)
        assert labels(recordings) == [("7", "jogging"), ("12", "upstairs")]
        jogging = recordings[0].recording
        assert_close(jogging.time, [1, 1.05, 1.1, 1.15, 9])
        assert jogging.accel.tolist() == [[x, 9.5, -3] for x in (1, 2, 3, 4, 5)]
        assert jogging.gyro is None
        assert jogging.report.counts == {"invalid_samples": 2, "repeated_samples": 1}


def test_pamap2_gives_the_wrists_bouts_once(tmp_path):
    files = {
        "PAMAP2_Dataset/Protocol/subject105.dat": pamap2(
            np.repeat([0, 5, 0, 5], [100] * 3 + [301])
        ),
        "PAMAP2_Dataset/Optional/subject105.dat": pamap2(18),
    }
    archive = {"PAMAP2_Dataset.zip": zipped(files)}
    write(tmp_path, files | archive | {"download.zip": zipped(archive)})
    for path in (tmp_path, tmp_path / "download.zip"):
        recordings = load_dataset(path)
        assert labels(recordings) == [("105", "folding"), ("105", "jogging"), ("105", "jogging")]
    bout, rows = recordings[1], np.r_[100:150, 151:200]
    assert_close(bout.recording.time, 8 + TIME[rows])
    assert_close(bout.recording.accel, ACCEL[rows])
    assert_close(bout.recording.gyro, GYRO[rows])
    assert_close(bout.magnetometer.time, 8 + TIME[rows])
    assert_close(bout.magnetometer.values, FIELD[rows])
    assert bout.recording.report.counts == {"invalid_samples": 1}


@pytest.mark.parametrize(
    ("activity", "cut", "message"),
    [(4, -99, "line 601.*cut short"), (8, None, "no activity"), (0, None, "no usable recording")],
)
def test_pamap2s_damage_is_named(tmp_path, activity, cut, message):
    with pytest.raises(InputError, match=message):
        load_dataset(write(tmp_path, {"subject101.dat": pamap2(activity)[:cut]}))


def test_realworld_gives_the_forearm_of_each_part(tmp_path):
    people = {
        "proband14": realworld("climbingup", ["", "_2"]),
        "proband2": realworld("running", ["_2"]) | {"acc_lying_csv.zip": zipped({"readMe": "."})},
    }
    files = {f"{who}/data/{name}": zips[name] for who, zips in people.items() for name in zips}
    write(tmp_path / "set", files)
    for path in (tmp_path / "set", write(tmp_path, {"all.zip": zipped(files)}) / "all.zip"):
        recordings = load_dataset(path)
        assert labels(recordings) == [("2", "jogging"), ("14", "upstairs"), ("14", "upstairs")]
    for each in recordings:
        assert_close(each.recording.time, UNIX_S + TIME)
        assert_close(each.recording.accel, ACCEL)
        assert_close(each.recording.gyro_time, UNIX_S + TIME + 0.001)
        assert_close(each.recording.gyro, GYRO)
        assert_close(each.magnetometer.time, UNIX_S + TIME + 0.002)
        assert_close(each.magnetometer.values, FIELD)
    with pytest.raises(InputError, match="has no person"):
        load_dataset(write(tmp_path / "loose", realworld("walking")))


def test_real_life_gives_sessions_and_warns_where_gravity_is_missing(tmp_path):
    walk, drive, again = (11, 1, "Walking"), (11, 2, "Driving"), (11, 3, "Walking")
    time, field = UNIX_S + TIME, FIELD.copy()
    field[5, 2] = 4912
    faulty = np.r_[86400.0, time[1:]]
    files = real_life(
        "acc",
        {walk: (faulty, ACCEL), drive: (time + 60, LINEAR), again: (time[::-1], ACCEL[::-1])},
    )
    files |= real_life("gyro", {walk: (time, GYRO), (12, 4, "Active"): (time, GYRO)})
    files |= real_life("magn", {walk: (time, field)})
    recordings = load_dataset(write(tmp_path, files))
    assert labels(recordings) == [("11", "walking"), ("11", "driving"), ("11", "walking")]
    first, second, third = (each.recording for each in recordings)
    assert_close(first.time, time[1:])
    assert_close(first.gyro, GYRO)
    assert_close(recordings[0].magnetometer.values, np.delete(FIELD, 5, axis=0))
    assert (second.gyro, recordings[1].magnetometer) == (None, None)
    assert_close(second.accel, LINEAR)
    assert "no gravity" in second.report.warnings[0]
    assert_close(third.accel, ACCEL)
    assert third.report.warnings == ()


def test_own_folders_are_not_mistaken_for_a_set_by_their_names(tmp_path):
    names = ["proband1/walking/acc_walking_forearm.csv", "proband2/typing/subject101.dat"]
    write(tmp_path, dict.fromkeys(names, plain_csv()))
    assert labels(load_dataset(tmp_path)) == [("proband1", "walking"), ("proband2", "typing")]
    assert load_prepared(tmp_path) is None


def test_two_sets_in_one_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds HAPT and PAMAP2"):
        load_dataset(write(tmp_path, HAPT | {"subject101.dat": ""}))
