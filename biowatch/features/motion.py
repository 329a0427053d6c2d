"""Signals derived from a window, shared by the hand-designed features and the network.

`biowatch export` traces this code into a graph, so it changes no array in place and uses only
the operations that `biowatch.portable.tracing` knows.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]

# Brings rad/s to about the size of a wrist's accelerations in m/s².
_WEIGHTS = np.array([[1], [1], [1], [3], [3], [3]], dtype=np.float32)
_GRAVITY_SMOOTHING_SAMPLES = 6
_ENERGY_SMOOTHING_SAMPLES = 4
# About the sensors' noise: levelling must not blow a resting wrist up to full scale.
ENERGY_FLOOR = 1e-3
# Small enough to stay in the processor's cache.
WINDOWS_PER_BATCH = 16


@dataclass(frozen=True, eq=False, repr=False)
class Motion:
    """Views of a batch of windows, each (n, channels, time).

    `power` is that of each axis's `steps`. `levelled` is the motion without gravity, divided by its
    own short-time strength. That gives the quiet moments of a gesture the same say as the loud
    ones, and is the single most useful view for telling people apart.
    """

    axes: Floats
    steps: Floats
    power: Floats
    gravity: Floats
    energy: Floats
    levelled: Floats

    @classmethod
    def of(cls, signal: Floats) -> "Motion":
        """From windows (n, time, 3 or 6)."""
        channels = signal.shape[2]
        axes = np.copy(signal.mT, order="C") * _WEIGHTS[:channels]
        steps = axes - np.concatenate([axes[..., :1], axes[..., :-1]], axis=2)
        power = smooth(np.square(steps), _ENERGY_SMOOTHING_SAMPLES)
        energy = power.sum(axis=1, keepdims=True) / np.float32(channels) + np.float32(ENERGY_FLOOR)
        gravity = smooth(axes[:, :3], _GRAVITY_SMOOTHING_SAMPLES)
        levelled = np.concatenate([axes[:, :3] - gravity, axes[:, 3:]], axis=1) / np.sqrt(energy)
        return cls(axes, steps, power, gravity, energy, levelled)


def smooth(series: Floats, deviation_samples: float) -> Floats:
    """A Gaussian low-pass along the last axis."""
    return along_time(series, _smoother(series.shape[-1], deviation_samples))


def along_time(series: Floats, matrix: Floats) -> Floats:
    """`series @ matrix` as one product. NumPy would make a small one for each window."""
    return (series.reshape(-1, len(matrix)) @ matrix).reshape(*series.shape[:-1], matrix.shape[1])


def magnitude(vectors: Floats) -> Floats:
    """The length of vectors (n, axes, time) as (n, 1, time); never exactly zero."""
    length: Floats = np.sqrt(np.square(vectors).sum(axis=1, keepdims=True) + 1e-8)
    return length


@cache
def _smoother(length: int, deviation_samples: float) -> Floats:
    index = np.arange(length)
    weights = np.exp(-0.5 * ((index[:, None] - index) / deviation_samples) ** 2)
    # Denormal numbers would slow the product tenfold.
    weights[weights < 1e-6] = 0
    return np.asarray(weights / weights.sum(axis=0), dtype=np.float32)
