"""A published set's raw samples, which may have holes and a faulty clock, to a recording."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from biowatch.clock import Samples, repair_clocks
from biowatch.datasets.labelled import LabelledRecording
from biowatch.errors import InputError
from biowatch.readers.notes import Notes
from biowatch.readers.tables import Rows
from biowatch.readers.times import seconds
from biowatch.recording import MAX_VALUE, ReadReport, recording_of


def samples_of(rows: Rows, time: int, axes: Sequence[int], time_unit: str | None) -> Samples:
    """One sensor's columns, with NaN for each cell that holds no number. No unit: infer it."""
    values = np.column_stack([rows.numbers(axis).cast(pl.Float32) for axis in axes])
    return Samples(seconds(rows, time, time_unit, Notes([])), values)


def labelled(
    person: str, activity: str, sensors: Mapping[str, Samples], report: ReadReport
) -> list[LabelledRecording]:
    """The recording of "acc" and any "gyr" and "mag", or none if no acceleration is usable."""
    usable, skipped = {}, 0
    for name, sensor in sensors.items():
        good = np.isfinite(sensor.time) & (np.abs(sensor.values) <= MAX_VALUE).all(axis=1)
        skipped = max(skipped, int((~good).sum()))
        if good.any():
            usable[name] = sensor.take(good)
    if "acc" not in usable:
        return []
    try:
        repaired, counts = repair_clocks(list(usable.values()), "Get the original files.")
        usable = dict(zip(usable, repaired, strict=True))
        recording = recording_of(
            [usable[name] for name in ("acc", "gyr") if name in usable],
            ReadReport(report.format, report.warnings, {**counts, "invalid_samples": skipped}),
        )
    except InputError as error:
        raise InputError(f"Person {person}, {activity}: {error}") from None
    return [LabelledRecording(person, activity, recording, magnetometer=usable.get("mag"))]


def groups(*keys: pl.Series) -> list[tuple[tuple[str, ...], NDArray[np.intp]]]:
    """Each combination of the keys, in order of appearance, with the numbers of its rows."""
    frame = pl.DataFrame({str(index): key for index, key in enumerate(keys)})
    found = frame.with_row_index().group_by(frame.columns, maintain_order=True).agg("index")
    rows = (numbers.to_numpy().astype(np.intp) for numbers in found["index"])
    return list(zip(found.drop("index").rows(), rows, strict=True))
