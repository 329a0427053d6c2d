import gzip

import numpy as np
import pytest

from biowatch.datasets.load import load_dataset
from biowatch.datasets.published.wisdm import load_wisdm
from biowatch.errors import InputError
from biowatch.preprocessing.windows import gaps
from tests.datasets.layouts import write
from tests.readers.exports import zipped


def rows(codes, first_ns):
    return "".join(
        f"1600,{code},{first_ns + step * 50_000_000},{step},2.5,-3;\n"
        for code in codes
        for step in range(5)
    ).encode()


FILES = {
    "raw/watch/accel/data_1600_accel_watch.txt": rows("AFG", 9 * 10**13),
    "raw/watch/gyro/data_1600_gyro_watch.txt": rows("AF", 9 * 10**13 + 10**7),
    "raw/phone/accel/data_1600_accel_phone.txt": rows("B", 0),
}


NESTED = {"set.zip": zipped({"wisdm-dataset.zip": zipped(FILES), "description.pdf": "%PDF"})}


@pytest.mark.parametrize(
    ("files", "name"),
    [
        (FILES, ""),
        ({f"{name}.gz": gzip.compress(content) for name, content in FILES.items()}, ""),
        (NESTED, "set.zip"),
        ({"wisdm2019.zip": NESTED["set.zip"]}, ""),
        ({"inner.zip": zipped(FILES)}, "inner.zip"),
    ],
)
def test_every_packing_gives_the_activities_with_both_sensors(tmp_path, files, name):
    walking, typing = load_dataset(write(tmp_path, files) / name)
    assert (walking.person, walking.activity, typing.activity) == ("1600", "walking", "typing")
    np.testing.assert_allclose(walking.recording.time, np.arange(5) / 20)
    np.testing.assert_allclose(walking.recording.gyro_time, np.arange(5) / 20 + 0.01)
    assert walking.recording.accel[4].tolist() == [4, 2.5, -3]


@pytest.mark.parametrize(
    ("ending", "message"),
    [(b"1600,A,5,1", "line 11 is cut short"), (b"1600,A,x,1,2,3;", "damaged")],
)
def test_a_damaged_file_is_named(tmp_path, ending, message):
    name = "raw/watch/gyro/data_1600_gyro_watch.txt"
    with pytest.raises(InputError, match=f"gyro_watch.*{message}"):
        load_wisdm(write(tmp_path, FILES | {name: FILES[name] + ending}))


def test_missing_files_point_to_the_download(tmp_path):
    with pytest.raises(InputError, match=r"no WISDM.*data fetch"):
        load_wisdm(tmp_path)
    with pytest.raises(InputError, match="only the accel file of person 1600"):
        load_wisdm(write(tmp_path, {"data_1600_accel_watch.txt": rows("A", 0)}))


def test_the_real_set(real_data):
    recordings = {
        (each.person, each.activity): each.recording
        for each in load_dataset(real_data / "wisdm2019")
    }
    assert len(recordings) == 36 * 18 - 3
    assert np.diff(gaps(recordings["1649", "kicking"])).max() == pytest.approx(57, abs=1)
