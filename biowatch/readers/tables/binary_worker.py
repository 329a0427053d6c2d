"""Decode Parquet, a workbook or a recorder's binary file, in a process of its own.

On some damaged files these decoders abort the whole process, which no `except` can catch. The
arguments are the most cells to allow and, for a recorder's file, its path; the others come on
standard input. For each table this writes a JSON line of its name and size, then its Arrow stream.
It is run as a script and imports nothing from biowatch, so that it starts quickly.
"""

import io
import json
import sys
from collections.abc import Iterator

import polars as pl

TOO_LARGE_STATUS = 3


def _decode(content: bytes, max_cells: int) -> Iterator[tuple[str, pl.DataFrame]]:
    if content.startswith(b"PAR1"):
        scan = pl.scan_parquet(io.BytesIO(content))
        if scan.select(pl.len()).collect().item() * len(scan.collect_schema()) > max_cells:
            sys.exit(TOO_LARGE_STATUS)
        yield "", scan.collect()
        return
    import fastexcel

    workbook = fastexcel.read_excel(content)
    for name in workbook.sheet_names:
        sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if sheet.height * sheet.width > max_cells:
            sys.exit(TOO_LARGE_STATUS)
        yield name, pl.DataFrame(sheet)


def _decode_recorder(path: str) -> Iterator[tuple[str, pl.DataFrame]]:
    import actfast

    result = actfast.read(path)
    frame = pl.DataFrame()
    for series in result["timeseries"].values():
        if len(series.get("acceleration", ())):
            sensors = {"acc_{} (g)": series["acceleration"]}
            sensors |= {"gyro_{} (deg/s)": series["gyroscope"]} if "gyroscope" in series else {}
            frame = pl.DataFrame({"time (ns)": _evenly_paged(pl.Series(series["datetime"]))})
            for name, values in sensors.items():
                frame = frame.hstack(
                    pl.DataFrame(values, list(map(name.format, "xyz")), orient="row")
                )
    # Where a .gt3x does not log its settings, the decoder assumes 30 Hz.
    rate_hz = float(result["metadata"].get("info", {}).get("Sample Rate", 0))
    if rate_hz and frame.height > 1:
        step_ns = frame.to_series(0).diff().to_frame().median().item()
        frame = frame if abs(step_ns * rate_hz / 1e9 - 1) < 0.01 else pl.DataFrame()
    yield result["format"], frame


def _evenly_paged(time_ns: pl.Series) -> pl.Series:
    """Stretch each page of samples to meet the next, unless a gap lies between them.

    The decoder times a page at the nominal rate, which an Axivity misses by a few percent, so that
    pages overlap and their samples would be sorted into each other.
    """
    import numpy as np

    time = time_ns.to_numpy()
    if len(time) < 3:
        return time_ns
    steps = np.diff(time)
    nominal = np.median(steps)
    starts = np.flatnonzero(np.r_[True, np.abs(steps - nominal) > 1000])
    sizes = np.diff(starts, append=len(time))
    step = np.r_[np.diff(time[starts]) / sizes[:-1], nominal]
    is_gap = np.abs(step - nominal) * sizes > np.minimum(0.1 * nominal * sizes, 2e8)
    step[is_gap] = nominal
    place = np.arange(len(time)) - np.repeat(starts, sizes)
    return pl.Series(np.repeat(time[starts], sizes) + (place * np.repeat(step, sizes)).astype(int))


def _main() -> None:
    max_cells, *path = sys.argv[1:]
    tables = _decode_recorder(*path) if path else _decode(sys.stdin.buffer.read(), int(max_cells))
    for name, frame in tables:
        stream = frame.write_ipc_stream(None).getbuffer()
        sys.stdout.buffer.write(json.dumps([name, len(stream)]).encode() + b"\n")
        sys.stdout.buffer.write(stream)


if __name__ == "__main__":
    _main()
