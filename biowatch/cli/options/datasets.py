"""What the commands that take a labelled data set share."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import platformdirs
import typer

from biowatch.cli.options.reading import Reader
from biowatch.cli.output import messages
from biowatch.errors import InputError

if TYPE_CHECKING:
    from biowatch.datasets.labelled import LabelledRecording
    from biowatch.training.workspace import Workspace

DataArgument = Annotated[
    Path,
    typer.Argument(
        help="Folders of <person>/<activity>/<files>, a manifest table, or a public set."
    ),
]
StudiesArgument = Annotated[
    list[Path],
    typer.Argument(
        help="Folders of <person>/<activity>/<files>, a manifest table, or a public set. Give "
        "several for several studies: each is one make of watch, place and population."
    ),
]
SeedOption = Annotated[int, typer.Option(min=0, help="Seeds the folds and the training.")]
StepsOption = Annotated[
    int | None,
    typer.Option(min=1, help="Training steps for each person. Default: 120. Fewer are faster."),
]
CacheOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Where checkpoints are kept, so that a run resumes. "
        "Default: cache in BIOWATCH_HOME, else the platform's cache folder.",
    ),
]

_WARNINGS_SHOWN = 5


def load_recordings(data: Path, read: Reader) -> list[LabelledRecording]:
    """Load a data set, and print what its readers warn of."""
    from biowatch.datasets.load import load_dataset

    recordings = load_dataset(data, **read.options())
    warnings = [
        f"{item.person}, {item.activity}: {warning}"
        for item in recordings
        for warning in item.recording.report.warnings
    ]
    for warning in warnings[:_WARNINGS_SHOWN]:
        messages.print(f"Warning: {warning}")
    if len(warnings) > _WARNINGS_SHOWN:
        messages.print(f"Warning: {len(warnings) - _WARNINGS_SHOWN} more; see `biowatch inspect`.")
    without = sum(item.recording.gyro is None for item in recordings)
    if 0 < without < len(recordings):
        messages.print(f"Warning: {without} recordings have no gyroscope, so none is used.")
    return recordings


def load_studies(data: list[Path], read: Reader) -> list[LabelledRecording]:
    """Load one data set as it is, or several as studies that are named after their folders."""
    if len(data) == 1:
        return load_recordings(data[0], read)
    places = [path.resolve() for path in data]
    names = [(p.parent if p.stem.lower() == "manifest" else p).stem for p in places]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two studies are named {repeated[0]}. Give each once, or rename one.")
    studies = zip(names, data, strict=True)
    return [replace(i, study=name) for name, path in studies for i in load_recordings(path, read)]


def open_workspace(cache: Path | None) -> Workspace:
    from biowatch.saved_folder import check_writable
    from biowatch.training.workspace import Workspace

    home = os.environ.get("BIOWATCH_HOME")
    default = Path(home) / "cache" if home else platformdirs.user_cache_path("biowatch")
    check_writable(cache or default)
    return Workspace(cache or default, messages)
