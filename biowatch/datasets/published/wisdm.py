"""The watch recordings of WISDM 2019, from a folder or the official nested zip.

Weiss, Yoneda and Hayajneh, IEEE Access 7, 2019; doi:10.24432/C5HK59; CC BY 4.0.
"""

import re
from pathlib import Path

import polars as pl

from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.raw_files import names_in
from biowatch.errors import InputError
from biowatch.readers.sources import File, files
from biowatch.readers.tables.table import damage_as_input_error
from biowatch.recording import Recording

ACTIVITY_CODES = {
    "A": "walking",
    "B": "jogging",
    "C": "stairs",
    "D": "sitting",
    "E": "standing",
    "F": "typing",
    "G": "teeth",
    "H": "soup",
    "I": "chips",
    "J": "pasta",
    "K": "drinking",
    "L": "sandwich",
    "M": "kicking",
    "O": "catch",
    "P": "dribbling",
    "Q": "writing",
    "R": "clapping",
    "S": "folding",
}
_FILE_NAME = re.compile(r"data_(\d+)_(accel|gyro)_watch\.txt(\.gz)?")
# WISDM_ar_v1.1 is the set of 2011.
_ARCHIVE_NAME = re.compile(r"wisdm(?!_ar_(v1|latest)).*\.zip", re.IGNORECASE)
_SCHEMA = pl.Schema(
    {"person": pl.String, "code": pl.String, "time_ns": pl.Int64} | dict.fromkeys("xyz", pl.Float32)
)


def is_wisdm(path: Path) -> bool:
    """Whether a folder or zip holds the set's watch files or its archive."""
    return any(map(_is_wanted, names_in(path)))


def load_wisdm(path: str | Path) -> list[LabelledRecording]:
    """One recording per person and activity that has both sensors."""
    tables: dict[str, dict[str, pl.DataFrame]] = {}
    for file in files(path, _is_wanted):
        if match := _FILE_NAME.fullmatch(Path(file.name).name):
            tables.setdefault(match[1], {})[match[2]] = _table(file)
    recordings = []
    for person, sensors in sorted(tables.items()):
        if len(sensors) < 2:
            raise InputError(
                f"{path} has only the {next(iter(sensors))} file of person {person}. "
                "Run `biowatch data fetch wisdm` for the whole set."
            )
        for code, activity in ACTIVITY_CODES.items():
            accel, gyro = (sensors[name].filter(code=code) for name in ("accel", "gyro"))
            if not accel.is_empty() and not gyro.is_empty():
                recordings.append(LabelledRecording(person, activity, _recording(accel, gyro)))
    if not recordings:
        raise InputError(
            f"{path} holds no WISDM 2019 watch files. Run `biowatch data fetch wisdm`."
        )
    return recordings


def _is_wanted(name: str) -> bool:
    return bool(_FILE_NAME.fullmatch(name) or _ARCHIVE_NAME.fullmatch(name))


def _table(file: File) -> pl.DataFrame:
    with damage_as_input_error(file.name):
        table = pl.read_csv(file.read().replace(b";", b""), has_header=False, schema=_SCHEMA)
    whole = pl.col("time_ns").is_not_null() & pl.all_horizontal(pl.col(*"xyz").is_finite())
    faults = table.select(pl.col("person").is_not_null() & ~whole.fill_null(False)).to_series()
    if faults.any():
        raise InputError(
            f"{file.name}, line {faults.arg_true()[0] + 1} is cut short or not finite. "
            "Run `biowatch data fetch wisdm` for a good copy."
        )
    return table


def _recording(accel: pl.DataFrame, gyro: pl.DataFrame) -> Recording:
    origin_ns = accel["time_ns"][0]
    return Recording.from_arrays(
        (accel["time_ns"] - origin_ns).to_numpy() / 1e9,
        accel.select("x", "y", "z").to_numpy(),
        gyro.select("x", "y", "z").to_numpy(),
        gyro_time=(gyro["time_ns"] - origin_ns).to_numpy() / 1e9,
    )
