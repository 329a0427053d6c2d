"""RealWorld's watch on the forearm of 15 people, at about 50 Hz.

Sztyler and Stuckenschmidt, IEEE PerCom, 2016.
"""

import re
from collections import defaultdict
from pathlib import Path

import polars as pl

from biowatch.clock import Samples
from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.published.sensors import labelled, samples_of
from biowatch.datasets.raw_files import column_named, named_files
from biowatch.errors import InputError
from biowatch.readers.sources import File
from biowatch.readers.tables import table_with_columns
from biowatch.recording import ReadReport

# An activity that was recorded in parts is a zip of zips, and the later parts have a number.
FILE_NAME = r"(acc|gyr|mag|Gyroscope|MagneticField)_([a-z]+)(_\d+)?_forearm\.csv"
ARCHIVE_NAME = r"(acc|gyr|mag)_[a-z]+(_\d+)?_csv\.zip"

_COLUMNS = ("attr_time", "attr_x", "attr_y", "attr_z")
_RENAMED = {"climbingup": "upstairs", "climbingdown": "downstairs", "running": "jogging"}


def has_realworld_folders(folder: Path) -> bool:
    """Whether there is a `proband<N>/data`, which would pass for `<person>/<activity>`."""
    return any(folder.rglob("proband[0-9]*/data"))


def load_realworld(path: Path) -> list[LabelledRecording]:
    """One recording for each person, activity and part that has the forearm's acceleration."""
    parts: dict[tuple[int, str, str], dict[str, Samples]] = defaultdict(dict)
    for match, file in named_files(path.absolute(), FILE_NAME, ARCHIVE_NAME):
        sensor, activity, part = match.groups("")
        if not (people := re.findall(r"proband(\d+)", file.name)):
            raise InputError(f"{file.name} has no person. Keep it in its proband<N>/data folder.")
        parts[int(people[-1]), activity, part][sensor[:3].lower()] = _samples(file)
    recordings = []
    for (person, activity, _), sensors in sorted(parts.items()):
        name = _RENAMED.get(activity, activity)
        recordings += labelled(str(person), name, sensors, ReadReport("realworld"))
    return recordings


def _samples(file: File) -> Samples:
    table = table_with_columns(file, *([name] for name in _COLUMNS))
    time, *axes = columns = [column_named(table, name) for name in _COLUMNS]
    samples = samples_of(table.rows(dict.fromkeys(columns, pl.Float64())), time, axes, None)
    # The clock is Unix time, so a step back is a late sample and never a reset.
    return samples.take(samples.time.argsort(kind="stable"))
