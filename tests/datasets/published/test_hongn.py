import gzip

import numpy as np
import pytest

from biowatch.datasets.load import load_dataset
from biowatch.errors import InputError
from biowatch.recording import GRAVITY

HEAD = b"2020-01-01 10:00:00,2020-01-01 10:00:00,2020-01-01 10:00:00\r\n32.0,32.0,32.0\r\n"


def write(folder, body):
    folder.mkdir(parents=True)
    (folder / "ACC.csv.gz").write_bytes(gzip.compress(HEAD + body))


def test_halves_are_one_person_and_day_in_si_units(tmp_path):
    for name in ("AEROBIC/P1_a", "AEROBIC/P1_b", "ANAEROBIC/P1"):
        write(tmp_path / name, b"0.0,-32.0,64.0\r\n" * 65)
    recordings = load_dataset(tmp_path)
    assert [(each.person, each.activity, each.day) for each in recordings] == [
        ("P1", "cycling", day) for day in ("aerobic", "aerobic", "anaerobic")
    ]
    assert recordings[0].recording.duration_s == 2
    np.testing.assert_allclose(recordings[0].recording.accel[0], [0, -GRAVITY / 2, GRAVITY])


@pytest.mark.parametrize("body", [b"", b"1,2,3\n1,2", b"a,b,c\n"])
def test_a_damaged_file_is_named(tmp_path, body):
    write(tmp_path / "AEROBIC/P1", body)
    with pytest.raises(InputError, match=r"ACC\.csv"):
        load_dataset(tmp_path)


def test_the_real_set_reads_face_up_at_one_g_but_for_a_faulty_band(real_data):
    recordings = load_dataset(real_data / "hongn")
    days = [
        {each.person for each in recordings if each.day == day} for day in ("aerobic", "anaerobic")
    ]
    assert len(days[0] & days[1]) == 30
    sound = [each.recording.accel for each in recordings if not each.recording.report.warnings]
    assert len(sound) == len(recordings) - 1
    for accel in sound:
        assert np.median(accel[:, 2]) > 0
        assert np.median(np.linalg.norm(accel, axis=1)) == pytest.approx(GRAVITY, rel=0.06)
