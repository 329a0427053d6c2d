"""A coarse sketch of a window: four bits a time step.

The bits are the signs of the band-passed acceleration on x, y, z and of its magnitude, so they
hold no gravity, amplitude or rotation rate. Stored replay histories consist of them: a change to
what `sketch` returns needs a new format version.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from biowatch.preprocessing.resampling import RATE_HZ, WINDOW_SAMPLES

Floats = NDArray[np.float32]

FILTER_REACH = 4
CHANNELS = 4
# Only steps whose filter lies inside the window, so that bits do not depend on where it was cut.
STEPS = WINDOW_SAMPLES - 2 * FILTER_REACH
POINTS_PER_STEP = 16
# In m/s²: far below any sensor's noise, and above the rounding of a constant signal.
STILL = 1e-5
# Slower motion is posture and habit, which repeat. Faster motion does not survive resampling.
_BAND_HZ = (4.0, 8.0)
_TAPS = np.arange(STEPS)[:, None] + np.arange(2 * FILTER_REACH + 1)
_LOBES = 8
_NEIGHBOURS = np.arange(WINDOW_SAMPLES)[:, None] + np.arange(1 - _LOBES, 1 + _LOBES)


def sketch(motion: Floats) -> NDArray[np.bool_]:
    """The bits (4, 192) of one window's `band_passed` motion."""
    return motion[:, ::POINTS_PER_STEP] > 0


def band_passed(accel: Floats) -> Floats:
    """Acceleration (200, 3) and its magnitude, filtered at 16 points a step: (4, 192 * 16)."""
    axes = accel.T.astype(np.float64)
    channels = np.vstack([axes, np.linalg.norm(axes, axis=0)])
    fine = (channels.take(_TAPS, axis=1) @ _kernels()).reshape(CHANNELS, -1)
    return np.where(np.abs(fine) < STILL, 0, fine).astype(np.float32)


def shifted_magnitude(accel: Floats, points_per_step: int) -> Floats:
    """The magnitude's channel (192 * points), had `accel` (200, 3) been sampled at each point.

    A magnitude has harmonics beyond half the rate, so `band_passed` is wrong between its steps.
    """
    between = accel.T.take(_NEIGHBOURS, axis=1, mode="clip") @ _interpolators(points_per_step)
    magnitude = np.sqrt(np.square(between).sum(axis=0))
    return np.asarray(_kernels()[:, 0] @ magnitude.take(_TAPS, axis=0), np.float32).ravel()


@cache
def _interpolators(points_per_step: int) -> Floats:
    """Lanczos kernels (16, points), one for each fraction of a step."""
    offsets = _NEIGHBOURS[0, :, None] - np.arange(points_per_step) / points_per_step
    kernels = np.sinc(offsets) * np.sinc(offsets / _LOBES)
    return np.asarray(kernels / kernels.sum(axis=0), dtype=np.float32)


@cache
def _kernels() -> NDArray[np.float64]:
    """A windowed-sinc band-pass (9, 16) for each fraction of a step."""
    fractions = np.arange(POINTS_PER_STEP) / POINTS_PER_STEP
    offsets = np.arange(-FILTER_REACH, FILTER_REACH + 1)[:, None] - fractions
    taper = np.cos(np.pi / 2 * offsets / (FILTER_REACH + 1)) ** 2
    low, high = (taper * np.sinc(2 * edge_hz / RATE_HZ * offsets) for edge_hz in _BAND_HZ)
    # Equal sums cancel gravity exactly.
    return np.asarray(high / high.sum(axis=0) - low / low.sum(axis=0))
