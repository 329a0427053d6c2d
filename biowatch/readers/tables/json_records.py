"""JSON and JSON Lines: flat or nested records, columns, and Sensor Logger's push messages."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from biowatch.errors import InputError
from biowatch.readers.sources import File
from biowatch.readers.tables.table import Table, damage_as_input_error, label_of
from biowatch.readers.tables.typed import frame_table
from biowatch.readers.unit_names import squash

Record = dict[str, Any]

PUSH_MESSAGES = "push messages"
# An array is walked record by record, since a day of them would not fit in memory as objects.
_BETWEEN_RECORDS = re.compile(r"[\s,\[\]]*")
_RECORDS_PER_FRAME = 50_000
_MAX_KEYS = 1000
# A list this short is one sample, such as a vector or a matrix, and not a column.
_MAX_VECTOR = 16


def looks_like_json(file: File) -> bool:
    return bool(re.match(rb'(\xef\xbb\xbf)?\s*(\[\s*)?(\{\s*["}]|\]\s*$)', file.read(4096)))


def json_tables(files: Iterable[File]) -> Iterator[Table]:
    """A table for each file, or for each sensor where the records name one.

    Push messages are pooled over the files, since a server may save each in its own.
    """
    groups: dict[tuple[str, str], _Group] = defaultdict(_Group)
    devices = set()
    for file in files:
        with damage_as_input_error(file.name, RecursionError, ValueError, TypeError, KeyError):
            for record in _records(file):
                if not isinstance(record.get("payload"), list):
                    groups[file.name, str(record.pop("sensor", ""))].add(record)
                    continue
                devices.add(str(record.get("deviceId")))
                for reading in record["payload"]:
                    if "values" in reading and isinstance(reading["values"], dict):
                        sample = {"time": reading["time"], **reading["values"]}
                        groups[PUSH_MESSAGES, str(reading["name"])].add(sample)
    if len(devices) > 1:
        raise InputError("The messages come from several devices. Give one device's at a time.")
    for (name, sensor), group in groups.items():
        with damage_as_input_error(name, RecursionError, ValueError):
            frame = group.frame()
        place = f"{name}, sensor {sensor}" if sensor else name
        table = frame_table(frame, place, squash(sensor) or label_of(name))
        yield replace(table, first_row=1, row_word="record")


class _Group:
    """One sensor's records, packed into frames of text as they come."""

    def __init__(self) -> None:
        self._frames: list[pl.DataFrame] = []
        self._records: list[Record] = []

    def add(self, record: Record) -> None:
        self._records.append(_flat(record))
        if len(self._records) == _RECORDS_PER_FRAME:
            self._pack()

    def frame(self) -> pl.DataFrame:
        self._pack()
        return pl.concat(self._frames, how="diagonal")

    def _pack(self) -> None:
        keys = {key: pl.String for record in self._records for key in record}
        if len(keys) > _MAX_KEYS:
            raise InputError(f"The JSON has over {_MAX_KEYS} keys. Give a record for each sample.")
        columns = {key: [record.get(key) for record in self._records] for key in keys}
        self._frames.append(pl.DataFrame(columns, keys))
        self._records = []


def _records(file: File) -> Iterator[Record]:
    text = file.read().decode("utf-8-sig", errors="replace")
    # Numbers stay text, so that one parser reads them from every type of file.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    position, is_first, is_array = 0, True, bool(re.match(r"\s*\[", text))
    while (space := _BETWEEN_RECORDS.match(text, position)) and space.end() < len(text):
        try:
            record, position = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            raise InputError(
                f"{file.name} is not valid JSON at line {error.lineno}, column {error.colno}. "
                "Mend it there or export it again."
            ) from None
        if not isinstance(record, dict):
            raise InputError(f"{file.name} holds a value that is not a JSON object. Remove it.")
        is_alone = not is_array and is_first and not text[position:].strip()
        yield from _unpacked(record) if is_alone else [record]
        is_first = False
    if is_array and "]" not in text[position:]:
        raise InputError(f"{file.name} is cut short: its array never ends. Export it again.")


def _unpacked(record: Record) -> Iterator[Record]:
    """The records of an object that holds a whole table, or else the object itself."""
    if isinstance(record.get("columns"), list) and isinstance(record.get("data"), list):
        yield from (dict(zip(record["columns"], row, strict=True)) for row in record["data"])
        return
    # pandas writes each column as an object whose keys are the rows' numbers.
    columns = {
        key: list(value.values()) if isinstance(value, dict) else value
        for key, value in record.items()
        if _is_column(value) and key != "payload"
    }
    if not columns:
        yield record
    elif all(isinstance(cells[0], dict) for cells in columns.values()):
        for key, rows in columns.items():
            sensor = {"sensor": key} if len(columns) > 1 else {}
            yield from (sensor | row for row in rows)
    else:
        yield from (
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        )


def _is_column(value: Any) -> bool:
    if isinstance(value, dict):
        return len(value) > _MAX_VECTOR and all(map(str.isdecimal, value))
    return isinstance(value, list) and len(value) > _MAX_VECTOR


def _flat(record: Record, prefix: str = "") -> Record:
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        elif isinstance(value, list) and len(value) == 3:
            flat |= _flat(dict(zip("012", value, strict=True)), f"{prefix}{key}.")
        elif value is not None:
            flat[prefix + key] = str(value)
    return flat
