import gzip
import io
import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from biowatch.errors import InputError
from biowatch.readers import read
from tests.readers.exports import (
    ACCEL,
    GYRO,
    PLAIN,
    TIME,
    UNIX_NS,
    G,
    assert_is_swing,
    cells,
    csv,
    plain_csv,
    stream,
    workbook,
    zipped,
)

# The recording passes midnight and the end of a month.
DATES = [datetime(2025, 3, 31, 23, 59, 55) + timedelta(seconds=second) for second in TIME]
DATE_FORMATS = (
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y-%m-%d %H:%M:%S.%f -0330",
    "%d.%m.%Y %H:%M:%S.%f",
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%H:%M:%S.%f",
    "%M:%S.%f",
)
CLOCKS = [TIME - 3, TIME * 1000, TIME * 1e6 + 4e9, UNIX_NS, UNIX_NS // 10**6, UNIX_NS / 1e9]
CLOCKS += [[date.strftime(pattern) for date in DATES] for pattern in DATE_FORMATS]
ACCEL_NAMES = [
    ("a{}", 1),
    ("Acc {} (g)", 1 / G),
    ("{}_accel", 1),
    ("accel_{}_mg", 1000 / G),
    ("acc{}", 1 / G),
    ("Accelerometer {} [m/s²]", 1),
]
GYRO_NAMES = [("g{}", 1), ("Gyro {} (°/s)", 180 / np.pi), ("gyr_{}", 180 / np.pi), ("w{}", 1)]
FRAME = pl.DataFrame(np.column_stack([TIME, ACCEL, GYRO]), PLAIN)


@st.composite
def dialects(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    (accel, accel_factor), (gyro, gyro_factor) = one_of(*ACCEL_NAMES), one_of(*GYRO_NAMES)
    header = [
        one_of("time", "Timestamp", "t"),
        *map(accel.format, "xyz"),
        *map(gyro.format, "xyz"),
        "note",
    ]
    clock = CLOCKS[one_of(*range(len(CLOCKS)))]
    rows = cells(clock, ACCEL * accel_factor, GYRO * gyro_factor, ["café"] * len(TIME))
    separator, quote, padding = one_of(",", ";", "\t", "|"), one_of("", '"'), one_of("", " ")
    if (separator != "," or quote) and draw(st.booleans()):
        rows = [[cell if ":" in cell else cell.replace(".", ",") for cell in row] for row in rows]
    order, ending = draw(st.permutations(range(8))), one_of("", separator)
    lines = [
        separator.join(f"{quote}{padding}{row[at]}{padding}{quote}" for at in order) + ending
        for row in [list(map(one_of(str, str.upper, str.lower), header)), *rows]
    ]
    lines.insert(one_of(1, 2, 300, 602), one_of("", separator * 7, "# paused", lines[0]))
    lines[:0] = one_of([], ["Übung 1", ""], ['a 5" strap, time: noon'], [f"sep={separator}"])
    text = one_of("\n", "\r\n", "\r", "\r\r\n").join(lines)
    content = text.encode(one_of("utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"))
    return one_of(bytes, gzip.compress, lambda data: zipped({"walk": data}))(content)


@settings(max_examples=100)
@given(dialects())
def test_any_mix_of_dialects_reads_the_same(content):
    assert_is_swing(read(stream(content)))


def typed_files(frame):
    parquet = io.BytesIO()
    frame.write_parquet(parquet)
    sheet = [["Morning walk"], [], frame.columns, *frame.rows()]
    return {
        "parquet": parquet.getvalue(),
        "xlsx": workbook({"Notes": [["left wrist"]], "Data": sheet}),
        "jsonl": frame.write_ndjson().encode(),
        "json": frame.write_json().encode(),
    }


@pytest.mark.parametrize("time", [TIME, UNIX_NS // 10**6, DATES], ids=["s", "ms", "dates"])
def test_typed_files_and_frames_read_the_same(time):
    frame = FRAME.with_columns(time=pl.Series(time))
    for content in typed_files(frame).values():
        assert_is_swing(read(stream(content)))
    assert_is_swing(read(frame))
    assert_is_swing(read(frame.lazy()))
    assert_is_swing(read(pd.DataFrame(frame.to_dict(as_series=False)).set_index("time")))


SMALL = {"csv": FRAME[:60].write_csv().encode(), **typed_files(FRAME[:60])}
SMALL |= {
    "gzip": gzip.compress(SMALL["csv"], mtime=0),
    "zip": zipped({"walk.csv": SMALL["csv"]}),
    "dates": csv(PLAIN, CLOCKS[7][:60], ACCEL[:60], GYRO[:60]).encode("utf-16"),
}
SMALL["xls"] = workbook({"Data": [PLAIN, *FRAME[:60].rows()]}, "xls")
DAMAGE = st.tuples(
    st.floats(0, 1),
    st.integers(0, 40),
    st.binary(max_size=6) | st.sampled_from([b'"', b"\n", b",", b"e99", b"-", b"{"]),
)


BINARY = ["parquet", "xlsx", "xls"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", sorted(set(SMALL) - set(BINARY)))
@given(st.lists(DAMAGE, min_size=1, max_size=4), st.booleans())
def test_corrupted_bytes_give_a_sound_recording_or_an_input_error(kind, damage, overwrite):
    assert_survives(kind, damage, overwrite)


@pytest.mark.parametrize("kind", BINARY)
@settings(max_examples=6)
@given(st.lists(DAMAGE, min_size=2, max_size=4))
def test_corrupted_binary_tables_do_too(kind, damage):
    assert_survives(kind, damage, overwrite=True)


def test_a_workbook_that_aborts_its_decoder_gives_an_input_error():
    # The sheet's DIMENSIONS record, made to claim billions of rows.
    at = SMALL["xls"].index(b"\x00\x02\x0e\x00") + 8
    with pytest.raises(InputError, match="damaged"):
        read(stream(SMALL["xls"][:at] + b"\xff" * 4 + SMALL["xls"][at + 4 :]))


def assert_survives(kind, damage, overwrite):
    content = bytearray(SMALL[kind])
    for share, length, replacement in damage:
        at = int(share * len(content))
        content[at : at + (len(replacement) if overwrite else length)] = replacement
    try:
        recording = read(io.BytesIO(content))
    except InputError:
        return
    assert np.isfinite(recording.accel).all()
    assert (np.diff(recording.time) > 0).all()


def test_columns_aligned_with_spaces():
    assert_is_swing(read(stream("# " + plain_csv().replace(",", "   "))))


def test_nested_json_records():
    lines = (
        json.dumps({"t": row[0], "acc": dict(zip("xyz", row[1:4], strict=True))})
        for row in FRAME.rows()
    )
    assert_is_swing(read(stream("\n".join(lines))), gyro=False)


def test_a_row_of_units_joins_the_header():
    header = ",".join(PLAIN) + "\nms,g,g,g,deg/s,deg/s,deg/s"
    recording = read(stream(csv(header, TIME * 1000, ACCEL / G, np.degrees(GYRO))))
    assert_is_swing(recording)
    assert not any("judged" in text for text in recording.report.inferred)


def with_cell(column, text):
    """The plain table with a title, a blank line, and `text` on line 13."""
    rows = cells(TIME, ACCEL, GYRO)
    rows[9][column] = text
    rows.insert(3, [])
    return stream("\n".join(map(",".join, [["Walk"], PLAIN, *rows])))


@pytest.mark.parametrize("text", ["NaN", "inf", "-1e39", "secret"])
@pytest.mark.parametrize("column", [0, 2, 6])
def test_a_bad_cell_is_refused_by_place_or_skipped_and_counted(column, text):
    with pytest.raises(
        InputError, match=f"line 13, column {PLAIN[column]} .*--skip-invalid"
    ) as error:
        read(with_cell(column, text))
    assert "secret" not in str(error.value)
    assert read(with_cell(column, text), skip_invalid=True).report.counts == {"invalid_samples": 1}


def test_an_empty_cell_is_no_sample_of_that_sensor():
    recording = read(with_cell(5, ""))
    assert (len(recording.accel), len(recording.gyro)) == (601, 600)
    assert recording.report.counts == {"empty_samples": 1}


@pytest.mark.parametrize("text", ["1,5", "1,5,5"])
def test_a_surplus_cell_is_refused_rather_than_shifted(text):
    with pytest.raises(InputError, match=r"line 13 has . cells"):
        read(with_cell(1, text))


def test_an_unclosed_quote_cannot_swallow_rows():
    notes = np.where(np.arange(len(TIME)) == 400, '"left', "ok")
    with pytest.raises(InputError, match="swallowed"):
        read(stream(csv([*PLAIN, "note"], TIME, ACCEL, GYRO, notes)))


def test_thousands_separators_are_not_taken_for_decimals():
    with pytest.raises(InputError, match=r"line 52.*thousands"):
        read(stream(csv(PLAIN, [f'"{ms:,}"' for ms in range(0, 12001, 20)], ACCEL, GYRO)))


def test_a_lost_axis_is_not_taken_for_a_lost_sensor():
    with pytest.raises(InputError, match="whole column"):
        read(stream(FRAME.with_columns(gz=None).write_csv()))
    with pytest.raises(InputError, match="gx, gy, not one each"):
        read(FRAME.drop("gz"))
