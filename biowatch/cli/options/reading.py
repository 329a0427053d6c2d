"""The reading options, declared once for every command that takes a recording.

@reads_recordings
def verify(user: str, path: RecordingPath, *, read: Reader) -> None:
    recording = read(path)
"""

from __future__ import annotations

import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from biowatch.cli.options.group import option_group
from biowatch.cli.output import messages
from biowatch.errors import InputError

if TYPE_CHECKING:
    from biowatch.recording import Recording

_COLUMNS_USAGE = (
    "--columns takes each role once, as ROLE=NAME. For example: --columns time=t,ax=X,ay=Y,az=Z"
)
_WHERE_USAGE = "--where takes each column once, as NAME=VALUE. For example: --where device_id=left"
_PATH_HELP = "A file, folder, zip or gzip, or - for standard input."
RecordingPath = Annotated[Path, typer.Argument(help=_PATH_HELP)]
RecordingPaths = Annotated[list[Path], typer.Argument(help=_PATH_HELP)]


def _option(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Reading")


@dataclass(frozen=True)
class Reader:
    """`biowatch.read` with the options of this command line. Each field is an option."""

    columns: Annotated[
        str | None,
        _option("--columns", "ROLE=NAME,...", "Columns by name or number: time=t,ax=2,ay=3,az=4."),
    ] = None
    time_unit: Annotated[
        str | None,
        _option("--time-unit", "UNIT", "s, ms, us, ns, min, h, d, or ticks such as 10ms."),
    ] = None
    accel_unit: Annotated[
        str | None, _option("--accel-unit", "UNIT", "m/s2, g, mg, or counts such as 1/4096g.")
    ] = None
    gyro_unit: Annotated[
        str | None,
        _option("--gyro-unit", "UNIT", "rad/s, deg/s, mdps, or counts such as 1/131dps."),
    ] = None
    sign: Annotated[
        str | None, _option("--sign", "SIGN", "android (face up reads z > 0) or apple (z < 0).")
    ] = None
    rate_hz: Annotated[
        float | None, _option("--rate", "HZ", "Time the rows at this rate, not by a column.")
    ] = None
    skip_invalid: Annotated[
        bool, _option("--skip-invalid", None, "Skip and count samples that are not valid numbers.")
    ] = False
    where: Annotated[
        str | None,
        _option("--where", "NAME=VALUE,...", "Read only these rows, such as device_id=watch-1."),
    ] = None

    def __call__(self, path: str | Path, *, warn: bool = True) -> Recording:
        """Read `path`, or standard input for `-`, and print its warnings on standard error."""
        from biowatch.readers import read

        from_stdin = str(path) == "-"
        recording = read(sys.stdin.buffer if from_stdin else path, **self.options())
        for warning in recording.report.warnings if warn else ():
            messages.print(f"Warning: {'standard input' if from_stdin else path}: {warning}")
        return recording

    def options(self) -> dict[str, Any]:
        """The keyword arguments for `biowatch.read` or `load_dataset`."""
        columns = _pairs(self.columns, _COLUMNS_USAGE)
        return asdict(self) | {
            "columns": columns and {role.lower(): name for role, name in columns.items()},
            "where": _pairs(self.where, _WHERE_USAGE),
        }


def _pairs(text: str | None, usage: str) -> dict[str, str] | None:
    if text is None:
        return None
    pairs = [
        (name.strip(), value.strip())
        for name, _, value in (p.partition("=") for p in text.split(","))
    ]
    if not all(map(all, pairs)) or len({name.lower() for name, _ in pairs}) < len(pairs):
        raise InputError(usage)
    return dict(pairs)


# Shows the reading options in place of a Typer command's `read: Reader` parameter.
reads_recordings = option_group("read", Reader)
