"""What `biowatch evaluate` and `biowatch closed-set` share: selections, workers and files."""

from __future__ import annotations

import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from biowatch.cli.options.group import option_group
from biowatch.cli.output import JsonFlag, console, print_json
from biowatch.errors import InputError

if TYPE_CHECKING:
    from biowatch.evaluation.result import Result

ActivitiesOption = Annotated[
    str | None, typer.Option(metavar="NAME,...", help="Only these activities.")
]
JobsOption = Annotated[int, typer.Option(min=1, help="How many fits run side by side.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the fits on this Dask cluster.")
]


@dataclass(frozen=True)
class Outputs:
    """Where a result goes. Each field is an option."""

    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a report with plots.")
    ] = None
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write each activity's rates.")
    ] = None
    as_json: JsonFlag = False

    def check(self, data: Path, *others: Path | None) -> None:
        """Refuse a file that cannot or must not be written, before any long work is done."""
        from biowatch.datasets.load import manifests_in
        from biowatch.saved_folder import check_writable

        taken = {path.resolve() for path in (data, *manifests_in(data))}
        for path in filter(None, (self.report, self.csv, *others)):
            if path.is_dir() or not path.parent.is_dir():
                raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")
            if path.resolve() in taken or _is_a_recording(path):
                raise InputError(f"{path} is the data, or another output. Name another file.")
            if not path.exists():
                check_writable(path.parent)
            taken.add(path.resolve())

    def give(self, result: Result, *data: Path) -> None:
        result = result.described(
            command=shlex.join(["biowatch", *sys.argv[1:]]), data=", ".join(map(str, data))
        )
        if self.as_json:
            print_json(result.figures)
        else:
            console.print(str(result))
        if self.csv:
            result.write_csv(self.csv)
        if self.report:
            result.write_report(self.report)


def _is_a_recording(path: Path) -> bool:
    from biowatch.readers import read

    try:
        return path.is_file() and bool(read(path))
    except InputError:
        return False


# Shows the fields of `Outputs` as options, in place of a command's `outputs` parameter.
gives_result = option_group("outputs", Outputs)
