"""`ReplayHistory`: a bounded, coarse memory of one user's motion, to refuse it a second time."""

from __future__ import annotations

import struct
import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from biowatch.auth.replay.sketch import CHANNELS, STEPS, Floats, band_passed, sketch
from biowatch.auth.replay.sketch_search import Tape
from biowatch.errors import BiowatchError, InputError
from biowatch.preprocessing.resampling import WINDOW_SAMPLES

# Three hours in all. Enrolment may take two, which leaves accepted motion at least one.
CAPACITY_WINDOWS = 1080
ENROLMENT_CAPACITY_WINDOWS = 720

_MAGIC = b"BWRH"
_VERSION = 1
# Magic, version, and the numbers of enrolment and accepted sketches.
_HEADER = struct.Struct(">4sBHH")
_CHECKSUM_BYTES = 4
_SKETCH_BYTES = CHANNELS * STEPS // 8
# Beyond anything that a Recording yields, and small enough to square in float32.
_MAX_VALUE = 1e9


class ReplayHistoryError(BiowatchError):
    """A stored replay history is damaged or too new."""


@dataclass(frozen=True, repr=False)
class ReplayHistory:
    """Sketches of enrolled and accepted windows. `ReplayHistory()` is empty.

    Keep an instance while checking a stream: the first `seen` builds an index that later ones use.
    """

    _enrolled: bytes = b""
    _accepted: bytes = b""

    def seen(self, signal: Floats) -> NDArray[np.bool_]:
        """For each window of `signal` (n, 200, 6 or 3), whether it replays remembered motion.

        The windows are not compared with each other. A window that overlaps a remembered one by
        half is seen, so remember a live stream's window only once the stream has moved past it.
        """
        windows = _acceleration(signal)
        return np.array([bool(self) and self._tape.holds(each) for each in windows], dtype=bool)

    def remember(self, signal: Floats, *, enrolment: bool) -> ReplayHistory:
        """A history that also holds the windows of `signal` (n, 200, 6 or 3), given oldest first.

        When it is full the oldest accepted motion goes. Enrolment motion gives way only to newer
        enrolment motion, beyond `ENROLMENT_CAPACITY_WINDOWS`.
        """
        windows = _acceleration(signal)[-CAPACITY_WINDOWS:]
        added = b"".join(np.packbits(sketch(band_passed(each))).tobytes() for each in windows)
        enrolled, accepted = self._enrolled, self._accepted
        if enrolment:
            enrolled = (enrolled + added)[-ENROLMENT_CAPACITY_WINDOWS * _SKETCH_BYTES :]
        else:
            accepted += added
        room = CAPACITY_WINDOWS * _SKETCH_BYTES - len(enrolled)
        return ReplayHistory(enrolled, accepted[-room:])

    def with_fresh(self, signal: Floats) -> ReplayHistory | None:
        """`seen` and `remember` in one, for a stream: None if any of the windows is a replay."""
        return None if self.seen(signal).any() else self.remember(signal, enrolment=False)

    def to_bytes(self) -> bytes:
        """The stored form. It is biometric data in the clear: the caller encrypts it."""
        counts = (len(part) // _SKETCH_BYTES for part in (self._enrolled, self._accepted))
        content = _HEADER.pack(_MAGIC, _VERSION, *counts) + self._enrolled + self._accepted
        return content + _checksum(content)

    @classmethod
    def from_bytes(cls, data: bytes) -> ReplayHistory:
        """Read what `to_bytes` wrote, or raise `ReplayHistoryError`."""
        damaged = ReplayHistoryError(
            "The replay history is damaged. Restore a backup, or delete the user and enrol again."
        )
        content = bytes(data[:-_CHECKSUM_BYTES])
        if len(content) < _HEADER.size or not content.startswith(_MAGIC):
            raise damaged
        _, version, enrolled, accepted = _HEADER.unpack_from(content)
        if version > _VERSION:
            raise ReplayHistoryError(
                f"The replay history has format {version}, and this biowatch reads up to "
                f"{_VERSION}. Upgrade biowatch."
            )
        sketches = content[_HEADER.size :]
        if (
            version != _VERSION
            or data[-_CHECKSUM_BYTES:] != _checksum(content)
            or len(sketches) != (enrolled + accepted) * _SKETCH_BYTES
            or enrolled > ENROLMENT_CAPACITY_WINDOWS
            or enrolled + accepted > CAPACITY_WINDOWS
        ):
            raise damaged
        return cls(sketches[: enrolled * _SKETCH_BYTES], sketches[enrolled * _SKETCH_BYTES :])

    def __len__(self) -> int:
        """The number of windows remembered."""
        return (len(self._enrolled) + len(self._accepted)) // _SKETCH_BYTES

    def __repr__(self) -> str:
        return f"<ReplayHistory: {len(self)} windows>"

    @cached_property
    def _tape(self) -> Tape:
        sketches = np.frombuffer(self._enrolled + self._accepted, dtype=np.uint8)
        return Tape(sketches.reshape(-1, CHANNELS, STEPS // 8))


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES, "big")


def _acceleration(signal: Floats) -> Floats:
    """The first three channels, so that dropping or adding a gyroscope changes nothing."""
    if (
        not isinstance(signal, np.ndarray)
        or signal.dtype.kind not in "fiu"
        or signal.shape[1:] not in ((WINDOW_SAMPLES, 3), (WINDOW_SAMPLES, 6))
        or not (np.abs(signal) <= _MAX_VALUE).all()
    ):
        raise InputError(
            f"A replay check takes finite windows of shape (n, {WINDOW_SAMPLES}, 6 or 3). "
            "Pass the signal of cut_windows(recording)."
        )
    return np.asarray(signal[:, :, :3], dtype=np.float32)
