"""Recorders' binary files, packed here as their makers describe them."""

import struct

import numpy as np
import pytest

from biowatch.errors import InputError
from biowatch.readers import read
from biowatch.readers.tables import typed
from tests.readers.exports import ACCEL, GYRO, TIME, UNIX_S, G, stream, zipped

IN_G = ACCEL[:600] / G


def twelve_bits(values):
    return "".join(f"{value & 0xFFF:03X}" for value in np.round(values).astype(int).ravel())


def gt3x(record_type=0, logs_settings=True):
    def record(kind, second, payload):
        body = struct.pack("<BBIH", 0x1E, kind, UNIX_S + second, len(payload)) + payload
        return body + bytes([~int(np.bitwise_xor.reduce(list(body))) & 0xFF])

    # The rate, and 256 counts per g in ActiGraph's floating point.
    settings = struct.pack("<HHIHHI", 1, 10, 50, 0, 55, 0x09400000)
    log = record(0x15, 0, settings) if logs_settings else b""
    for second, block in enumerate(np.split(IN_G * 256, 12)):
        packed = bytes.fromhex(twelve_bits(block[:, [1, 0, 2]]))
        log += record(
            record_type, second, np.round(block).astype("<i2").tobytes() if record_type else packed
        )
    info = "Serial Number: TEST1\nSample Rate: 50\nAcceleration Scale: 256.0\n"
    return zipped({"log.bin": log, "info.txt": info})


def cwa(rate_hz=50.0):
    content = b"MD\xfc\x03\x64".ljust(36, b"\0") + b"\x49".ljust(988, b"\0")
    counts = np.round(np.hstack([np.degrees(GYRO[:600]) / 250 * 2**15, IN_G * 4096])).astype("<i2")
    for page, block in enumerate(np.split(counts, 15)):
        second, fraction = divmod(page * 40 / rate_hz, 1)
        stamp = 25 << 26 | 3 << 22 | 1 << 17 | 8 << 12 | 30 << 6 | int(second)
        fine = int(fraction * 2**15)
        fields = 0x8000 | fine, 0, page, stamp, 4 << 13 | 5 << 10, 0, 0, 0, 0x49, 0x62
        sector = b"AX\xfc\x01" + struct.pack("<HIIIHHBBBBhH", *fields, -(fine * 100 >> 16), 40)
        sector += block.tobytes()
        content += sector + struct.pack("<H", -int(np.frombuffer(sector, "<u2").sum()) & 0xFFFF)
    return content


def geneactiv_bin():
    lines = ["Device Identity", "Device Unique Serial Code:1", "", "Calibration Data"]
    lines += [f"{axis} {name}" for axis in "xyz" for name in ("gain:25600", "offset:0")]
    lines += ["Volts:300", "Lux:800", "", "Memory Status", "Number of Pages:2"]
    lines += [""] * (59 - len(lines))
    for page, block in enumerate(np.split(IN_G * 256, 2)):
        lines += ["Recorded Data", "Device Unique Serial Code:1", f"Sequence Number:{page}"]
        lines += [f"Page Time:2025-03-01 08:30:0{6 * page}:000", "Unassigned:", "Temperature:27.0"]
        lines += ["Battery voltage:4.1", "Device Status:Recording", "Measurement Frequency:50.0"]
        lines.append(twelve_bits(np.column_stack([block, np.zeros(300)])))
    return "\r\n".join([*lines, ""]).encode()


def read_from_disk(tmp_path, content):
    (tmp_path / "walk").write_bytes(content)
    return read(tmp_path / "walk")


@pytest.mark.parametrize(
    ("format_name", "content", "rate_hz"),
    [
        ("actigraph", gt3x(), 50),
        ("geneactiv", geneactiv_bin(), 50),
        ("axivity", cwa(52), 52),
    ],
    ids=["gt3x", "bin", "cwa that runs fast"],
)
def test_a_binary_file_reads_back(tmp_path, format_name, content, rate_hz):
    recording = read_from_disk(tmp_path, content)
    assert (recording.report.format, recording.report.counts) == (format_name, {})
    np.testing.assert_allclose(recording.accel, ACCEL[:600], atol=0.02)
    np.testing.assert_allclose(
        recording.time - recording.time[0], TIME[:600] * 50 / rate_hz, atol=0.04
    )
    if format_name == "axivity":
        np.testing.assert_allclose(recording.gyro, GYRO[:600], atol=1e-3)


@pytest.mark.parametrize("content", [gt3x(0x1A), gt3x(logs_settings=False)], ids=["link", "old"])
def test_a_gt3x_that_the_decoder_does_not_know_is_refused(tmp_path, content):
    with pytest.raises(InputError, match="Export it as raw CSV"):
        read_from_disk(tmp_path, content)


def test_a_damaged_one_is_refused(tmp_path):
    with pytest.raises(InputError, match="damaged"):
        read_from_disk(tmp_path, cwa()[:700])


def test_one_in_memory_is_not_copied_to_disk():
    with pytest.raises(InputError, match="only from its own path"):
        read(stream(cwa()))


def test_without_the_decoder_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(typed, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"biowatch\[wristbands\]"):
        read_from_disk(tmp_path, gt3x())
