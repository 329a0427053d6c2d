"""A large record that changes little at a time, stored as a base and a patch on that base.

Only the patch is written at most changes. A database would otherwise log the whole record anew,
since no two ciphertexts have anything in common.
"""

import struct
from collections.abc import Iterator

# No caller can give such a name, because a tab is not printable.
BASE_SUFFIX = "\tbase"

# PostgreSQL moves a row of about 2 kB out of line, which costs it several more log records.
_MIN_RECORD_BYTES = 1500
_MIN_RUN_BYTES = 32
# How much further on a run of the base is looked for.
_REACH_BYTES = 16384
# The size of the base's first patch, and the sum of what later ones had beyond that.
_HEADER = struct.Struct(">II")
# That many bytes follow, and after them comes the base from a start and for a length.
_STEP = struct.Struct(">III")


def split(data: bytes, base: bytes | None, patch: bytes | None) -> tuple[bytes | None, bytes]:
    """The base and the patch to store for `data`, given the present ones. Small data has no base.

    The base is renewed once the growth of its patches has cost as much as writing it does.
    """
    if len(data) < _MIN_RECORD_BYTES:
        return None, data
    if base is not None and patch is not None:
        first, spent = _HEADER.unpack_from(patch)
        steps = b"".join(_steps(base, data))
        first = first or len(steps)
        spent += max(len(steps) - first, 0)
        # A base that is mostly unused would keep what its record no longer holds.
        if spent < len(data) and 2 * (len(data) - len(steps)) > max(len(base), len(data)):
            return base, _HEADER.pack(first, spent) + steps
    return data, _HEADER.pack(0, 0) + _STEP.pack(0, 0, len(data))


def joined(base: bytes | None, patch: bytes) -> bytes:
    """Undo `split`."""
    if base is None:
        return patch
    parts, at = [], _HEADER.size
    while at < len(patch):
        literal, start, length = _STEP.unpack_from(patch, at)
        at += _STEP.size + literal
        parts += [patch[at - literal : at], base[start : start + length]]
    return b"".join(parts)


def _steps(base: bytes, data: bytes) -> Iterator[bytes]:
    """Find the runs that the two share in the same order."""
    base_done = data_done = skip = 0
    while (start := base_done + skip) + _MIN_RUN_BYTES <= len(base):
        sought = base[start : start + _MIN_RUN_BYTES]
        if (found := data.find(sought, data_done, data_done + _REACH_BYTES)) < 0:
            skip += max(_MIN_RUN_BYTES, skip // 2)
            continue
        back = _shared(base[base_done:start][::-1], data[data_done:found][::-1])
        start, found = start - back, found - back
        length = _shared(base[start:], data[found:])
        yield _STEP.pack(found - data_done, start, length) + data[data_done:found]
        base_done, data_done, skip = start + length, found + length, 0
    yield _STEP.pack(len(data) - data_done, 0, 0) + data[data_done:]


def _shared(first: bytes, second: bytes) -> int:
    """The length of their common beginning."""
    length, step = 0, 1 << min(len(first), len(second)).bit_length()
    while step := step // 2:
        if length + step <= len(first) and second.startswith(first[length : length + step], length):
            length += step
    return length
