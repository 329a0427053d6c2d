"""Find a window among sketches, whatever its offset, scale and rotation.

Cross-correlation proposes positions to the nearest step. Each is then tried at fractions of a
step and slightly stretched, and must agree far better than such motion does by chance.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from biowatch.auth.replay.sketch import (
    CHANNELS,
    FILTER_REACH,
    POINTS_PER_STEP,
    STEPS,
    STILL,
    Floats,
)
from biowatch.preprocessing.resampling import WINDOW_SAMPLES

# Wherever a stream is cut, one half of a window lies inside one remembered window.
_HALF_STEPS = WINDOW_SAMPLES // 2 - 2 * FILTER_REACH
_HALVES = (range(_HALF_STEPS), range(STEPS - _HALF_STEPS, STEPS))
_WHOLE = range(STEPS)

_SHIFTS_STEPS = np.linspace(-0.75, 0.75, 13)
_STRETCHES = np.linspace(0.98, 1.02, 9)
_BLOCK_STEPS = 1024
_BLOCK_HOP = _BLOCK_STEPS - WINDOW_SAMPLES
_CANDIDATES = 16
# The blank between two sketches is excused, but a few steps at the tape's end prove nothing.
_MIN_COVERAGE = 0.85
# Both bounds are on Fisher's z of the agreement. The second is for motion so periodic that the
# first would ask for more than a resampled copy can give.
_CHANCE_MULTIPLE = 9.0
_CONCLUSIVE_Z = 2.1
# Keeps the fit solvable where an axis is still.
_RIDGE = 1e-3


class Tape:
    """Sketches (n, 4, 192) laid end to end, so that a window may straddle two of them."""

    def __init__(self, sketches: NDArray[np.bool_]) -> None:
        # Blanks at both ends let a window overhang the tape.
        end = (1 + len(sketches)) * WINDOW_SAMPLES
        self._signs = np.zeros((CHANNELS, end + _BLOCK_STEPS), dtype=np.int8)
        slots = self._signs[:, WINDOW_SAMPLES:end].reshape(CHANNELS, -1, WINDOW_SAMPLES)
        slots[..., :STEPS] = (2 * sketches.view(np.int8) - 1).transpose(1, 0, 2)
        blocks = sliding_window_view(self._signs, _BLOCK_STEPS, axis=1)[:, ::_BLOCK_HOP]
        self._runs = sliding_window_view(self._signs[:3], STEPS, axis=1).transpose(1, 0, 2)
        self._spectra = np.empty((*blocks.shape[:2], _BLOCK_STEPS // 2 + 1), dtype=np.complex64)
        for channel, spectra in zip(blocks, self._spectra, strict=True):
            np.fft.rfft(channel.astype(np.float32), norm="ortho", out=spectra)

    def holds(self, motion: Floats) -> bool:
        """Whether a window's `band_passed` motion, or either half of it, is on the tape."""
        weights = _soft_signs(motion)
        proposed = []
        for half in _HALVES:
            positions = self._candidates(weights[:, ::POINTS_PER_STEP], half)
            stored = self._axes_at(positions, half)
            if _agrees(_warped(weights, half), stored):
                return True
            if _agrees_when_turned(_warped(motion, half), stored):
                return True
            proposed.append(positions)
        # Noise can leave each half in doubt and the two together certain.
        return _agrees(_warped(weights, _WHOLE), self._axes_at(np.concatenate(proposed), _WHOLE))

    def _candidates(self, weights: Floats, span: range) -> NDArray[np.intp]:
        """Where on the tape a window would start for `span` of its `weights` to fit best."""
        padded = np.zeros((CHANNELS, _BLOCK_STEPS), dtype=np.float32)
        padded[:, span] = weights[:, span]
        probe = np.fft.rfft(padded, norm="ortho").conj()[:, None]
        axes = self._spectra[0] * probe[0]
        for axis in (1, 2):
            axes += self._spectra[axis] * probe[axis]
        positions = []
        # The magnitude searches alone, because only it survives a rotation.
        for product in (axes, self._spectra[3] * probe[3]):
            blocks = np.arange(len(product))
            if len(blocks) > _CANDIDATES:
                coarse = np.fft.irfft(product)[:, :_BLOCK_HOP]
                blocks = np.argsort(coarse.max(axis=1))[-_CANDIDATES:]
            # In a steady rhythm, other cycles outrank a copy that falls between two steps.
            fit = np.fft.irfft(product[blocks] * _fractional_delays()).max(axis=0)[:, :_BLOCK_HOP]
            best = np.argpartition(fit, -_CANDIDATES, axis=None)[-_CANDIDATES:]
            positions.append(blocks[best // _BLOCK_HOP] * _BLOCK_HOP + best % _BLOCK_HOP)
        return np.concatenate(positions)

    def _axes_at(self, positions: NDArray[np.intp], span: range) -> Floats:
        """The stored signs (positions, 3, steps), with 0 where the tape is blank."""
        return self._runs[positions, :, span.start : span.stop].astype(np.float32, order="C")


def _agrees(weights: Floats, stored: Floats) -> bool:
    """Whether any of `weights` (warps, 3, steps) matches any of `stored` (positions, 3, steps)."""
    probes, signs = weights.reshape(len(weights), -1), stored.reshape(len(stored), -1)
    sizes = np.abs(probes)
    covered = np.maximum(sizes @ np.abs(signs).T, _MIN_COVERAGE * sizes.sum(axis=1, keepdims=True))
    agreement = (probes @ signs.T / (covered + STILL)).max(axis=1)
    warp = agreement.argmax()
    # No motion's chance deviation is below that of noise, so most fresh motion ends here.
    if agreement[warp] < np.tanh(_CHANCE_MULTIPLE / np.sqrt(weights.shape[2])):
        return False
    needed_z = min(_CHANCE_MULTIPLE * _chance_deviation(weights[warp]), _CONCLUSIVE_Z)
    return bool(agreement[warp] >= np.tanh(needed_z))


def _agrees_when_turned(motion: Floats, stored: Floats) -> bool:
    """As `_agrees`, after the least-squares mix of the axes of `motion` (warps, 3, steps)."""
    warps, _, steps = motion.shape
    motion = motion / (np.sqrt(np.einsum("was,was->ws", motion, motion))[:, None] + STILL)
    gram = motion @ motion.transpose(0, 2, 1) + _RIDGE * np.eye(3, dtype=np.float32)
    cross = (motion.reshape(-1, steps) @ stored.reshape(-1, steps).T).reshape(warps, 3, -1)
    mixing = np.linalg.inv(gram) @ cross
    explained = (mixing * cross).sum(axis=1).reshape(warps, -1, 3).sum(axis=2)
    warp, position = np.unravel_index(explained.argmax(), explained.shape)
    turned = mixing[warp].reshape(3, -1, 3)[:, position].T @ motion[warp]
    return _agrees(_soft_signs(turned)[None], stored[position][None])


def _chance_deviation(weights: Floats) -> float:
    """The spread of the agreement of `weights` (3, steps) with its own signs, over all lags.

    It is large for periodic motion, which resembles its own past without being a copy.
    """
    spectrum = (np.fft.rfft(weights) * np.fft.rfft(np.sign(weights)).conj()).sum(axis=0)
    spread = np.sqrt(2 * np.square(np.abs(spectrum)).sum()) / weights.shape[1]
    return float((spread + STILL) / (np.abs(weights).sum() + STILL))


def _soft_signs(motion: Floats) -> Floats:
    """Each channel's signs, fading to 0 near a crossing, where noise flips them.

    The median sets the scale, so that one jolt in a quiet window counts for no more than its steps.
    """
    # An even number of points, which NumPy sorts in a third of the time that its median takes.
    sizes, middle = np.sort(np.abs(motion), axis=1), motion.shape[1] // 2
    typical = (sizes[:, middle - 1, None] + sizes[:, middle, None]) / 2
    return np.asarray(np.clip(motion / (typical + STILL), -1, 1), dtype=np.float32)


def _warped(fine: Floats, span: range) -> Floats:
    """`span` of the three axes at every shift and stretch: (warps, 3, steps)."""
    return fine.take(_warp_points(span), mode="wrap")


@cache
def _fractional_delays() -> NDArray[np.complex64]:
    """Factors (4, 1, frequencies) that move a block's spectrum by parts of a step."""
    delays_steps = np.linspace(-0.375, 0.375, 4)[:, None, None]
    return np.exp(2j * np.pi * delays_steps * np.fft.rfftfreq(_BLOCK_STEPS)).astype(np.complex64)


@cache
def _warp_points(span: range) -> NDArray[np.intp]:
    """Indices (warps, 3, steps) into a window's flattened fine motion."""
    middle = (span[0] + span[-1]) / 2
    steps = middle + _STRETCHES[:, None, None] * (np.array(span) - middle) + _SHIFTS_STEPS[:, None]
    points = np.rint(steps * POINTS_PER_STEP).clip(0, STEPS * POINTS_PER_STEP - 1)
    axes = STEPS * POINTS_PER_STEP * np.arange(3)[:, None]
    return np.asarray(points.reshape(-1, 1, len(span)) + axes, dtype=np.intp)
