"""Real-Life HAR: the own phones of 19 people, carried anyhow, at irregular rates.

Garcia-Gonzalez, Rivero, Fernandez-Blanco and Luaces, Sensors 20(8):2200, 2020.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from biowatch.clock import Samples
from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.published.sensors import groups, labelled, samples_of
from biowatch.datasets.raw_files import FilesByName, column_named
from biowatch.errors import InputError
from biowatch.readers.sources import File
from biowatch.readers.tables import table_with_columns
from biowatch.recording import GRAVITY, ReadReport

# The raw release, or the one that its authors cleaned.
FILE_NAME = r"sensoringData_(acc|gyro|magn)(_prepared_\d+)?\.csv"

# `activity_id` numbers the sessions, not the activities.
_SESSION = ("username", "activity_id", "activity")
# The raw release has dates in 1970 and impossible fields, which its authors drop too.
_UNIX_TIMES_S = (1.2e9, 2.5e9)
_MAX_FIELD_UT = 2000
_NO_GRAVITY = (
    "The acceleration has no gravity, and the set has none to add. Use it only to train and "
    "test activity recognisers on this set."
)


def load_real_life(path: Path) -> list[LabelledRecording]:
    """One recording for each session. Some phones have no gyroscope or no magnetometer."""
    found = FilesByName(path, FILE_NAME)
    names = {name.removesuffix(".csv").split("_")[1]: name for name in found}
    if len(names) < len(found):
        raise InputError(f"{path} holds several releases of Real-Life HAR. Give only one.")
    names.setdefault("acc", "sensoringData_acc.csv")
    sessions: dict[tuple[str, ...], dict[str, Samples]] = defaultdict(dict)
    for sensor, name in sorted(names.items()):
        for session, samples in _sessions(found[name], sensor):
            sessions[session][sensor[:3]] = samples
    recordings = []
    for (person, _, activity), sensors in sessions.items():
        report = ReadReport("real-life-har", (_NO_GRAVITY,) if _lacks_gravity(sensors) else ())
        recordings += labelled(person, activity, sensors, report)
    return recordings


def _sessions(file: File, sensor: str) -> Iterator[tuple[tuple[str, ...], Samples]]:
    measures = ("timestamp", *(f"{sensor}_{axis}_axis" for axis in "xyz"))
    table = table_with_columns(file, *([name] for name in (*_SESSION, *measures)))
    keys = [column_named(table, name) for name in _SESSION]
    time, *axes = (column_named(table, name) for name in measures)
    types = dict.fromkeys(keys, pl.String()) | dict.fromkeys(axes, pl.Float32())
    rows = table.rows(types | {time: pl.Float64()})
    samples = samples_of(rows, time, axes, "s")
    earliest, latest = _UNIX_TIMES_S
    samples.values[~((earliest < samples.time) & (samples.time < latest))] = np.nan
    if sensor == "magn":
        samples.values[np.abs(samples.values) >= _MAX_FIELD_UT] = np.nan
    for session, own in groups(*(rows.text(key).str.to_lowercase() for key in keys)):
        # In order, and one sample for each time: some phones stamp several alike.
        yield session, samples.take(own[np.unique(samples.time[own], return_index=True)[1]])


def _lacks_gravity(sensors: dict[str, Samples]) -> bool:
    lengths = np.linalg.norm(sensors["acc"].values, axis=1) if "acc" in sensors else np.empty(0)
    return bool((lengths < GRAVITY / 2).sum() > (lengths >= GRAVITY / 2).sum())
