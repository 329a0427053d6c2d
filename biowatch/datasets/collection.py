"""A user's own labelled recordings: `<person>/<activity>/<files>`, or a manifest table."""

import os
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.magnetometer import read_magnetometer
from biowatch.errors import InputError
from biowatch.readers import read
from biowatch.readers.sources import is_hidden
from biowatch.readers.tables import table_with_columns
from biowatch.recording import Recording


def _spellings(nouns: str, suffixes: str) -> tuple[str, ...]:
    """Each noun alone, in order of preference, and then with each suffix."""
    return tuple(noun + suffix for suffix in ("", *suffixes.split()) for noun in nouns.split())


PATH_NAMES = (
    *_spellings("path file filename recording", "path name file location"),
    *("relativepath", "relpath", "fullpath", "csv", "csvpath", "csvfile", "datafile", "datapath"),
)
PERSON_NAMES = (
    *_spellings("person user subject participant", "id name code no number"),
    *_spellings("wearer patient volunteer subj", "id"),
    "pid",
)
ACTIVITY_NAMES = (*_spellings("activity label", "name label type"), "task", "action", "activityid")
DAY_NAMES = (*_spellings("day session date", "id no number"), "visit", "recordingdate")


def load_folders(folder: Path, **options: Any) -> list[LabelledRecording]:
    """Each file, archive or folder in `<person>/<activity>/` is one recording."""
    recordings = []
    for person in filter(Path.is_dir, _entries(folder)):
        for activity in _entries(person):
            if not activity.is_dir():
                raise InputError(
                    f"{activity} has no activity. Move it to <person>/<activity>/, "
                    "or list the files in a manifest.csv."
                )
            recordings += [
                LabelledRecording(person.name, activity.name.lower(), recording)
                for recording in _recordings_in(activity, options)
            ]
    if not recordings:
        raise InputError(
            f"{folder} holds no labelled recordings. Lay them out as <person>/<activity>/<files>, "
            "or add a manifest.csv with the columns path, person and activity."
        )
    return recordings


def load_manifest(manifest: Path, **options: Any) -> list[LabelledRecording]:
    """One recording for each row of `path`, `person`, `activity` and, optionally, `day`."""
    table = table_with_columns(manifest, PATH_NAMES, PERSON_NAMES, ACTIVITY_NAMES)
    found = (table.find(*names) for names in (PATH_NAMES, PERSON_NAMES, ACTIVITY_NAMES, DAY_NAMES))
    columns = [column for column in found if column is not None]
    field_path, field_columns = map(table.find, ("magnetometer_path", "magnetometer_columns"))
    optional = [column for column in (field_path, field_columns) if column is not None]
    rows = table.rows(dict.fromkeys([*columns, *optional], pl.String()))
    if not len(rows):
        raise InputError(f"{table.name} lists no recordings. Add a row for each.")
    recordings = []
    seen = set()
    cells = zip(*map(rows.text, columns), strict=True)
    for row, (name, person, activity, *day) in enumerate(cells):
        try:
            path = _beside(manifest, rows.cells[columns[0]][row])
            recording = read(path, **options)
            file, axes = (
                None if column is None else rows.cells[column][row]
                for column in (field_path, field_columns)
            )
            field = None
            if file or axes:
                source = _beside(manifest, file) if file else path
                field = read_magnetometer(source, str(axes or "x y z"), recording, options)
            if path.resolve() in seen:
                raise InputError(f"{name} is listed twice, which would test it against itself.")
        except InputError as error:
            raise InputError(f"{rows.place(row, columns[0])}: {error}") from None
        seen.add(path.resolve())
        recordings.append(
            LabelledRecording(person, activity.lower(), recording, next(iter(day), None), field)
        )
    return recordings


def _beside(manifest: Path, name: object) -> Path:
    # Windows writes backslashes, and macOS may store an accent apart from its letter.
    written = str(name).replace("\\", "/")
    forms = (written, unicodedata.normalize("NFC", written), unicodedata.normalize("NFD", written))
    paths = [manifest.parent / form for form in forms]
    return next(filter(os.path.exists, paths), paths[0])


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(
            path
            for path in folder.iterdir()
            if not is_hidden(path.name) and path.stem.lower() not in ("readme", "license", "notes")
        )
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Check the path.") from None


def _recordings_in(folder: Path, options: dict[str, Any]) -> list[Recording]:
    recordings, errors = [], []
    for path in _entries(folder):
        try:
            recordings.append(read(path, **options))
        except InputError as error:
            errors.append(error)
    # A watch's raw accelerometer beside its other files is the same motion a second time.
    formats = {recording.report.format for recording in recordings}
    if not errors and (len(formats) < 2 or "sensor-logger-watch-raw" not in formats):
        return recordings
    # The files may be one unpacked export, whose gyroscope or metadata cannot be read alone.
    try:
        whole = read(folder, **options)
    except InputError as error:
        raise [*errors, error][0] from None
    gains_gyro = whole.gyro is not None and all(part.gyro is None for part in recordings)
    if whole.report.format == "table" and not gains_gyro and errors:
        raise errors[0]
    warnings = (*whole.report.warnings, f"The files in {folder} were read as one recording.")
    return [replace(whole, report=replace(whole.report, warnings=warnings))]
