"""The magnetometer that a manifest names beside a recording."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from biowatch.clock import Samples, repair_clocks
from biowatch.errors import InputError
from biowatch.readers.notes import Notes
from biowatch.readers.options import ACCEL_ROLES, Options
from biowatch.readers.recognition import find_layout
from biowatch.readers.samples import load_samples
from biowatch.recording import Recording


def read_magnetometer(
    path: Path, columns: str, recording: Recording, options: Mapping[str, Any]
) -> Samples:
    """Three columns, by name or number, timed by the `options` that `recording` was read with."""
    names = [name.strip() for name in re.split("[,;]", columns)]
    names = names if len(names) > 1 else columns.split()
    if len(names) != 3:
        raise InputError("magnetometer_columns must name x, y and z, as in `mx my mz` or `8 9 10`.")
    # Read in the accelerometer's role, short of the step that settles units and gravity.
    roles = dict(zip(ACCEL_ROLES, names, strict=True))
    roles |= {role: name for role, name in (options.get("columns") or {}).items() if role == "time"}
    timing = Options(
        roles,
        options.get("time_unit"),
        accel_unit=None,
        gyro_unit=None,
        sign=None,
        rate_hz=options.get("rate_hz"),
        skip_invalid=options.get("skip_invalid", False),
        where=options.get("where") or {},
    )
    layout = replace(find_layout(path, timing), gyro=None)
    (field,), repairs = repair_clocks([load_samples(layout, timing, Notes([]))[layout.accel]])
    overlaps = (field.time >= recording.time[0]) & (field.time <= recording.time[-1])
    if not overlaps.any() or repairs["clock_resets"] or "clock_resets" in recording.report.counts:
        raise InputError(
            f"The magnetometer in {path} is not on the recording's clock. Give files of one "
            "recording, and split it where its time goes back."
        )
    return field
