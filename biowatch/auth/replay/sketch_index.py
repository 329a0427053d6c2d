"""Propose where among the sketches a window may lie, without comparing it with every position.

The window is indexed and the sketches are looked up in it, so a history needs no index of its own.
The lookup is Haitsma and Kalker's for audio: a word of 24 bits must match exactly, once its least
reliable bits are tried both ways. The best hits are then extended over the whole window.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from biowatch.auth.replay.sketch import STEPS, Floats
from biowatch.preprocessing.resampling import WINDOW_SAMPLES

Words = NDArray[np.uint32]

# A word is a byte from each of three channels, so it spans 8 steps.
WORD_STEPS = 8
WORDS_PER_WINDOW = WINDOW_SAMPLES // WORD_STEPS
_WORD_BITS = 24
_SKETCH_WORDS = STEPS // WORD_STEPS
# The window's words start at every quarter of a step, which is a tick.
TICKS_PER_STEP = 4
_WORD_TICKS = WORD_STEPS * TICKS_PER_STEP
_STARTS = (STEPS - WORD_STEPS + 1) * TICKS_PER_STEP
_MARGIN_TICKS = 3 * _WORD_TICKS

_HASH_BITS = 17
_FIBONACCI = np.uint32(0x9E3779B1)
# As a share of its channel's median size. Only such bits count when a hit is extended.
_RELIABLE_SIZE = 0.7
_NEIGHBOURS = np.array([[-2], [-1], [1], [2]])
_SHIFTS_TICKS = np.array([-1, 0, 1])
_STRETCHES = np.linspace(0.98, 1.02, 9)
# Which of a window's words lie in its first half, in its second half and in the whole.
_SPANS = np.array(
    [[word < 11, 12 <= word < 23, word < 23] for word in range(_SKETCH_WORDS)], dtype=np.float32
)
_MIDDLES_STEPS = np.array([45.5, STEPS - 46.5, STEPS / 2 - 0.5])


class Proposals(NamedTuple):
    """Places for one span of a window, (hits,) each.

    `starts` are the steps of the tape at which the window would start if it were not stretched
    about the span's middle. `agreements` run from -1 to 1, over the span's reliable bits.
    """

    starts: NDArray[np.float64]
    stretches: NDArray[np.float64]
    agreements: Floats

    @property
    def positions(self) -> NDArray[np.intp]:
        return np.rint(self.starts).astype(np.intp)

    def above(self, agreement: float) -> "Proposals":
        kept = self.agreements >= agreement
        return Proposals(self.starts[kept], self.stretches[kept], self.agreements[kept])


class TapeWords:
    """A tape's three channels of bytes (3, n), and which bits (3, 25) of a window are not blank."""

    def __init__(self, channels: NDArray[np.uint8], filled: NDArray[np.uint8]) -> None:
        self._words, self._filled = _joined(channels), _joined(filled)
        self._slots = _slots(self._words)

    def propose(self, sizes: Floats, doubtful_bits: int, hits: int) -> list[Proposals]:
        """For the first half, the second half and the whole of a window.

        `sizes` are its three channels of motion at each tick, each over its median size. Each
        of the `doubtful_bits` finds noisier copies, and doubles the words to index. At most that
        many `hits` are extended.
        """
        bits = np.take(sizes, _word_points())
        words, reliable = _packed(bits > 0), _packed((bits := np.abs(bits)) > _RELIABLE_SIZE)
        starts = _index(words[_MARGIN_TICKS:-_MARGIN_TICKS], bits, doubtful_bits).take(self._slots)
        (stored,) = (starts != 0).nonzero()
        starts = starts[stored].astype(np.intp)
        if len(stored) > hits:
            around = starts + _NEIGHBOURS * _WORD_TICKS
            counted = reliable.take(around)
            wrong = (
                self._words.take(stored + _NEIGHBOURS, mode="clip") ^ words.take(around)
            ) & counted
            errors, total = (np.bitwise_count(each).sum(0, np.uint8) for each in (wrong, counted))
            rates = (errors + np.float32(4)) / (total + np.float32(8))
            best = rates.argpartition(hits)[:hits]
            stored, starts = stored[best], starts[best]
        return self._extended(stored, starts - _MARGIN_TICKS, words, reliable)

    def _extended(
        self, stored: NDArray[np.intp], starts: NDArray[np.intp], words: Words, reliable: Words
    ) -> list[Proposals]:
        """Each hit's agreement at the shift and stretch about it that fit a span best."""
        before = starts // _WORD_TICKS
        places = (stored - before)[:, None] + np.arange(_SKETCH_WORDS)
        at = _warps()[before] + (starts + _MARGIN_TICKS)[:, None, None]
        counted = reliable.take(at) & self._filled.take(places % WORDS_PER_WINDOW)[:, None]
        wrong = (words.take(at) ^ self._words.take(places, mode="clip")[:, None]) & counted
        errors, total = (
            np.bitwise_count(each).astype(np.float32) @ _SPANS for each in (wrong, counted)
        )
        agreements = (total - 2 * errors) / (total + 1)
        stretch, shift = np.divmod(agreements.argmax(axis=1), len(_SHIFTS_TICKS))
        # A stretch is about a word's middle.
        pivot = (WORD_STEPS - 1) / 2
        ahead = _MIDDLES_STEPS - pivot - (starts[:, None] + _SHIFTS_TICKS[shift]) / TICKS_PER_STEP
        stretches = _STRETCHES[stretch]
        origins = stored[:, None] * WORD_STEPS + pivot + ahead / stretches - _MIDDLES_STEPS
        return list(map(Proposals, origins.T, stretches.T, agreements.max(axis=1).T))


def _index(words: Words, sizes: Floats, doubtful_bits: int) -> NDArray[np.int16]:
    """A hash table from each of the window's likely words to where it starts, or 0."""
    # A float's order is that of its bits, so the bit's number can ride in the lowest five.
    ranked = np.sort(sizes.view(np.uint32) & np.uint32(0xFFFFFFE0) | _bit_numbers(), axis=1)
    flips = np.uint32(1) << (ranked[:, :doubtful_bits].T & np.uint32(31))
    # A slot keeps its last word. So the likeliest come last, and in a rhythm that repeats a word,
    # no part of the window always loses.
    order = _shuffled_starts()
    variants = np.empty((2**doubtful_bits, _STARTS), dtype=np.uint32)
    variants[-1] = words[order]
    for bit, flip in enumerate(flips[:, order]):
        np.bitwise_xor(variants[-(2**bit) :], flip, out=variants[-(2 ** (bit + 1)) : -(2**bit)])
    table = np.zeros(2**_HASH_BITS, dtype=np.int16)
    table.put(_slots(variants), (order + _MARGIN_TICKS).astype(np.int16))
    return table


def _slots(words: Words) -> Words:
    slots = words * _FIBONACCI
    slots >>= np.uint32(32 - _HASH_BITS)
    return slots


def _joined(channels: NDArray[np.uint8]) -> Words:
    words = np.zeros((channels.shape[1], 4), dtype=np.uint8)
    for index, channel in enumerate(channels):
        words[:, index] = channel
    return words.view("<u4").ravel()


def _packed(bits: NDArray[np.bool_]) -> Words:
    """Words from their bits (starts, 32), between margins of zeros."""
    words = np.zeros(_STARTS + 2 * _MARGIN_TICKS, dtype=np.uint32)
    packed = np.packbits(bits, bitorder="little").view("<u4")
    words[_MARGIN_TICKS:-_MARGIN_TICKS] = packed & np.uint32(2**_WORD_BITS - 1)
    return words


@cache
def _word_points() -> NDArray[np.intp]:
    """Indices (starts, 32) into a window's flattened ticks. A byte's highest bit comes first."""
    channel, bit = np.divmod(np.arange(32) % _WORD_BITS, WORD_STEPS)
    points = (channel * STEPS + WORD_STEPS - 1 - bit) * TICKS_PER_STEP
    return np.asarray(np.arange(_STARTS)[:, None] + points)


@cache
def _bit_numbers() -> Words:
    """The eight that only fill a word up sort last."""
    numbers = np.arange(32, dtype=np.uint32)
    numbers[_WORD_BITS:] = 0xFFFFFFFF
    return numbers


@cache
def _shuffled_starts() -> NDArray[np.intp]:
    starts = np.arange(_STARTS, dtype=np.uint32)
    order: NDArray[np.intp] = np.argsort(_slots(starts * starts), kind="stable")
    return order


@cache
def _warps() -> NDArray[np.intp]:
    """Ticks (hit's word, warps, words) from a hit to each of the window's words."""
    words = np.arange(_SKETCH_WORDS)
    apart = (words - words[:, None])[:, None, None] * _WORD_TICKS * _STRETCHES[:, None, None]
    ticks = np.rint(apart).astype(np.intp) + _SHIFTS_TICKS[:, None]
    return np.asarray(ticks.reshape(_SKETCH_WORDS, -1, _SKETCH_WORDS))
