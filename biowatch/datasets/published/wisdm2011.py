"""WISDM's activity prediction set, v1.1: a phone's accelerometer in the pocket of 36 people.

Kwapisz, Weiss and Moore, SensorKDD, 2010.

Its notes say that 10 is 1 g, but their sample row is in whole steps of 9.80665 / 720. So the
values are Android's own m/s², and are kept.
"""

import re
from pathlib import Path

import numpy as np
import polars as pl

from biowatch.clock import Samples
from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.published.sensors import groups, labelled, samples_of
from biowatch.datasets.raw_files import FilesByName
from biowatch.readers.sources import File
from biowatch.readers.tables import headless_table
from biowatch.recording import ReadReport

FILE_NAME = r"WISDM_ar_v1\.1_raw\.txt"

_COLUMNS = ("user", "activity", "timestamp", "x", "y", "z")


def load_wisdm2011(path: Path) -> list[LabelledRecording]:
    """One recording for each person and activity. Pauses between its bouts are gaps."""
    file = FilesByName(path, FILE_NAME)["WISDM_ar_v1.1_raw.txt"]
    # A semicolon ends a record, and a line may hold several.
    records = File(file.name, re.sub(rb";(\r?\n)?", b"\n", file.read()))
    rows = headless_table(records, _COLUMNS).rows(
        dict.fromkeys((0, 1), pl.String()) | dict.fromkeys((2, 3, 4, 5), pl.Float64())
    )
    accel = samples_of(rows, 2, (3, 4, 5), "ns")
    # A time of zero stands for a missing one.
    accel = Samples(np.where(accel.time == 0, np.nan, accel.time), accel.values)
    recordings = []
    for (person, activity), own in groups(rows.text(0), rows.text(1).str.to_lowercase()):
        recordings += labelled(person, activity, {"acc": accel.take(own)}, ReadReport("wisdm-2011"))
    return recordings
