"""People on a stationary bike on two days, wearing an Empatica E4 (accelerometer only).

Hongn, Bosch, Prado and Bonomini, PhysioNet, 2025; doi:10.13026/he0v-tf17.

The E4 has Android's sign: z is positive with the hands on the handlebar. Its x and y are kept as
recorded, since the set does not say how each band was worn.
"""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import polars as pl

from biowatch.datasets.labelled import LabelledRecording
from biowatch.errors import InputError
from biowatch.readers.sources import files
from biowatch.readers.tables.table import damage_as_input_error
from biowatch.recording import GRAVITY, ReadReport, Recording

_SESSIONS = ("AEROBIC", "ANAEROBIC")
_COUNTS_PER_G = 64
_FULL_SCALE = 127


def hongn_files(folder: Path) -> list[Path]:
    """The set's accelerometer files, in `folder` or the one below it."""
    patterns = (f"{top}{session}/*/ACC.csv*" for top in ("", "*/") for session in _SESSIONS)
    return sorted(file for pattern in patterns for file in folder.glob(pattern))


def load_hongn(path: str | Path) -> list[LabelledRecording]:
    """A "cycling" recording for each file. `day` is the session: "aerobic" or "anaerobic"."""
    paths = hongn_files(Path(path))
    if not paths:
        raise InputError(f"{path} has no AEROBIC/<person>/ACC.csv. Give the data set's folder.")
    return [
        LabelledRecording(
            # A session that was interrupted is in two folders, such as S11_a and S11_b.
            person=re.sub("_[ab]$", "", file.parent.name),
            activity="cycling",
            recording=_recording(file),
            day=file.parent.parent.name.lower(),
        )
        for file in paths
    ]


def _recording(path: Path) -> Recording:
    """The first row is the start time, the second the rate, and the others are x, y, z."""
    content = b"".join(file.read() for file in files(path))
    with damage_as_input_error(str(path), ValueError):
        start, rate, body = content.split(b"\n", 2)
        started = datetime.fromisoformat(start.split(b",")[0].decode()).replace(tzinfo=UTC)
        rate_hz = float(rate.split(b",")[0])
        schema = pl.Schema(dict.fromkeys("xyz", pl.Float32))
        counts = pl.read_csv(body, has_header=False, schema=schema).to_numpy()
    if not rate_hz > 0 or not len(counts) or not np.isfinite(counts).all():
        raise InputError(f"{path} has a bad rate or missing values. Download it again.")
    time = started.timestamp() + np.arange(len(counts)) / rate_hz
    recording = Recording.from_arrays(time, counts * (GRAVITY / _COUNTS_PER_G))
    if (np.abs(counts) >= _FULL_SCALE).any(axis=1).mean() < 0.5:
        return replace(recording, report=ReadReport("empatica-e4"))
    warning = "Most samples are at the end of the sensor's range: the band was faulty."
    return replace(recording, report=ReadReport("empatica-e4", (warning,)))
