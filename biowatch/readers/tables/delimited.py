"""Text tables, with any separator and any rows above the header."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median_high

import polars as pl

from biowatch.errors import InputError
from biowatch.readers.sources import File
from biowatch.readers.tables.encoding import HEAD_BYTES, Text
from biowatch.readers.tables.header import (
    HEAD_ROWS,
    HEADER_SEARCH_ROWS,
    Header,
    HeaderScore,
    Row,
    find_header,
    is_value,
    typical_rows,
)
from biowatch.readers.tables.table import Table, head_of, label_of

_SEPARATORS = "\t;,| "


def text_table(text: Text, score: HeaderScore, names: Sequence[str] = ()) -> Table | None:
    """The table in a text file, or None if it is blank. `names` stand in for a missing header."""
    file = text.file
    head = file.read(HEAD_BYTES)
    lines = head.decode("utf-8-sig", errors="replace").split("\n", HEAD_ROWS)
    is_whole = len(lines) <= HEAD_ROWS and len(head) < HEAD_BYTES
    lines = [line.rstrip("\r") for line in (lines if is_whole or len(lines) < 2 else lines[:-1])]
    if not head.decode("utf-8-sig", errors="replace").strip():
        return None
    last = [line for line in lines if line.strip()][-3:]
    # Semicolons that only end the lines, as in WISDM, separate nothing.
    terminated = len(last) > 1 and all(re.fullmatch("[^;]*,[^;]*,[^;]*;", line) for line in last)
    lines = [line.removesuffix(";") for line in lines] if terminated else lines

    separator, rows = _split(lines, score)
    header = Header(tuple(names), 0, 0) if names else find_header(rows, score)
    if not names and _has_row_names(lines, rows, header):
        header = replace(header, names=("", *header.names))
    return Table(
        file.name,
        label_of(file.name),
        header.names,
        _Body(file, separator, header.start, len(header.names), terminated).load,
        header.start + 1,
        "line",
        is_empty=is_whole and not any(map(any, rows[header.start :])),
        preamble="\n".join(lines[: header.index]),
        head=head_of(rows[header.start :], len(header.names)),
        code_page=text.code_page,
        separator=separator,
    )


def _split(lines: list[str], score: HeaderScore) -> tuple[str, list[Row]]:
    """The separator and the rows: by the best header that the data fit, or by the data alone."""
    marks = [mark for mark in _SEPARATORS if any(mark in line for line in lines)] or ["\t"]
    tails = {mark: [_cells(line, mark) for line in _typical(lines)] for mark in marks}
    widths = {mark: median_high(map(len, tail or [[]])) for mark, tail in tails.items()}
    by_data = max(marks, key=lambda mark: (widths[mark] > 1, _tidiness(tails[mark])))
    headers = []
    for mark in marks:
        rows = [_cells(line, mark) for line in lines[:HEADER_SEARCH_ROWS]]
        scores = list(map(score, rows))
        if best := max(scores):
            index = scores.index(best)
            fits = widths[mark] > sum(map(bool, rows[index])) / 2
            # NumPy writes the header as it is given, whatever separates the numbers.
            differs = not fits and widths[by_data] == len(rows[index]) and best > 2
            headers.append(((fits or differs, best), mark, by_data if differs else mark, index))
    _, above, below, index = max(headers, key=lambda each: each[0], default=(0, "", by_data, -1))
    if widths[below] == 1 and not headers:
        # In a single column, a title's spaces and commas separate nothing.
        below = "\t"
    return below, [_cells(line, above if at == index else below) for at, line in enumerate(lines)]


def _typical(lines: list[str]) -> list[str]:
    return [row[0] for row in typical_rows([[line.strip(" ")] for line in lines])]


def _tidiness(rows: Sequence[Row]) -> int:
    """How many cells are values, less those that another separator would split."""
    cells = [cell for row in rows for cell in row]
    return sum(is_value(cell) or -any(mark in cell for mark in _SEPARATORS) for cell in cells)


def _has_row_names(lines: list[str], rows: list[Row], header: Header) -> bool:
    """Whether R's `write.table` put a name before each row, and none for them in the header."""
    body = [
        (line, row)
        for line, row in zip(lines[header.start :], rows[header.start :], strict=True)
        if any(row)
    ]
    if not body or any(len(row) != len(header.names) + 1 or not row[-1] for _, row in body):
        return False
    names = [row[0] for _, row in body]
    is_quoted = all(line.startswith('"') for line, _ in body) and len(set(names)) == len(names)
    return is_quoted or (len(names) > 2 and names == [str(at + 1) for at in range(len(names))])


def _cells(line: str, separator: str) -> list[str]:
    line = line.removeprefix("#").lstrip(" ") if separator == " " else line
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in row]


def _single_spaced(content: bytes) -> bytes:
    # Looking first is many times faster than a substitution that finds nothing.
    if content.startswith(b" ") or any(pad in content for pad in (b"  ", b"\n ", b" \n", b" \r")):
        return re.sub(rb"(?m)^ +| +(?=[ \r\n])", b"", content)
    return content


@dataclass(frozen=True)
class _Body:
    """The lines below a header of `width` columns."""

    file: File
    separator: str
    start: int
    width: int
    terminated: bool

    def load(self, types: Mapping[int, pl.DataType]) -> pl.DataFrame:
        content = self.file.content
        if self.separator == " ":
            content = _single_spaced(self.file.read())
        elif self.terminated:
            content = self.file.read().replace(b";", b"")
        # Most files parse straight to numbers. The others are read as text and cleaned.
        for attempt in (types, {}):
            try:
                frame = self._parse(content, attempt)
            except pl.exceptions.PolarsError:
                continue
            if not self._has_surplus(frame):
                return frame
        return self._parse_untidy(content)

    def _parse(self, content: Path | bytes, types: Mapping[int, pl.DataType]) -> pl.DataFrame:
        # The spare column takes a trailing separator. Every column is parsed, because Polars
        # overlooks surplus cells otherwise, and those shift values into the wrong column.
        schema = {str(index): types.get(index, pl.String()) for index in range(self.width + 1)}
        frame = pl.read_csv(
            content,
            has_header=False,
            separator=self.separator,
            skip_lines=self.start,
            schema=schema,
            missing_columns="insert",
            encoding="utf8-lossy",
            raise_if_empty=False,
            glob=False,
        )
        if frame.height and any(frame[str(index)].is_null().all() for index in types):
            # Polars takes the width from the first line, which may be blank or short.
            raise pl.exceptions.SchemaError
        return frame

    def _has_surplus(self, frame: pl.DataFrame) -> bool:
        spare = frame.to_series(self.width)
        return bool((spare.drop_nulls().str.strip_chars() != "").any())

    def _parse_untidy(self, content: Path | bytes) -> pl.DataFrame:
        """Python's parser, which copes with stray quotes and can name a line that is too long."""
        with File(self.file.name, content).open() as stream:
            lines = io.TextIOWrapper(stream, "utf-8-sig", errors="replace", newline="\n")
            for _ in range(self.start):
                lines.readline()
            reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
            schema = {str(index): pl.String() for index in range(self.width)}
            parts, rows = [], []
            try:
                for row in reader:
                    rows.append(self._fitted(row, self.start + reader.line_num))
                    if len(rows) == 100_000:
                        parts.append(pl.DataFrame(rows, schema, orient="row"))
                        rows = []
            except csv.Error:
                raise self._malformed(self.start + reader.line_num, "is not valid CSV") from None
        return pl.concat([*parts, pl.DataFrame(rows, schema, orient="row")])

    def _fitted(self, row: list[str], line: int) -> list[str]:
        if row and row[0].startswith("#") and len(row) != self.width:
            row = row[:1]
        if any(cell.strip() for cell in row[self.width :]):
            raise self._malformed(line, f"has {len(row)} cells under a header of {self.width}")
        if any(cell.count("\n") > 1 and cell.count(self.separator) > self.width for cell in row):
            raise self._malformed(line, "ends a quoted cell that has swallowed whole rows")
        return row[: self.width] + [""] * (self.width - len(row))

    def _malformed(self, line: int, fault: str) -> InputError:
        return InputError(
            f"{self.file.name}, line {line} {fault}. Mend that line, or export the file again. "
            "Decimal commas need semicolons, tabs or quotes around them."
        )
