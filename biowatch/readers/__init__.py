"""Recorder exports to recordings."""

from collections.abc import Mapping
from typing import Any, Literal

from biowatch.readers.assembly import assemble
from biowatch.readers.options import Options
from biowatch.readers.recognition import find_layout
from biowatch.readers.scores import ScoreTable, read_scores
from biowatch.recording import Recording

__all__ = ["ScoreTable", "read", "read_scores"]


def read(
    source: Any,
    *,
    columns: Mapping[str, str | int] | None = None,
    time_unit: str | None = None,
    accel_unit: str | None = None,
    gyro_unit: str | None = None,
    sign: Literal["android", "apple"] | None = None,
    rate_hz: float | None = None,
    skip_invalid: bool = False,
    where: Mapping[str, str] | None = None,
) -> Recording:
    """Read a recorder's export, recognised by its content.

    Options are needed only where a source is ambiguous, and the error then names the one to give.
    The result's `report` says what was inferred and repaired.

    Args:
        source: The path of a file, folder, zip or gzip; a file object; a pandas or Polars frame.
        columns: A column's name, or its number from 1, for any of the roles `time`, `ax`, `ay`,
            `az`, `gx`, `gy`, `gz` and `gyro_time`.
        time_unit: "s", "ms", "us", "ns", "min", "h", "d", or ticks such as "10ms".
        accel_unit: "m/s2", "g", "mg", or counts such as "1/4096g".
        gyro_unit: "rad/s", "deg/s", "mdps", or counts such as "1/131dps".
        sign: Of the source's acceleration: lying face up, "android" reads z > 0, "apple" z < 0.
        rate_hz: Time the rows at this rate, ignoring any time column.
        skip_invalid: Skip and count samples that are NaN, infinite, out of range or not numbers.
        where: Read only the rows that have these values in these columns, such as one device's.

    Raises:
        InputError: The source is unreadable, ambiguous, lacks gravity or is over a limit.
    """
    options = Options(
        columns or {}, time_unit, accel_unit, gyro_unit, sign, rate_hz, skip_invalid, where or {}
    )
    return assemble(find_layout(source, options), options)
