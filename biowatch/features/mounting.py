"""Features of acceleration that show how a device's axes lie.

Each is a vector or a matrix over the axes. Turning the axes only reorders them and flips signs, so
they are computed once and then seen in all 48 mountings.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from biowatch.features.motion import Floats, smooth
from biowatch.preprocessing.placement import MATRICES

_SIZES, _PRODUCTS, _SKEWS = 4, 7, 4


def mounting_features(signal: Floats) -> Floats:
    """A row for each window (n, time, 3 or 6), on the device's own axes."""
    accel = np.ascontiguousarray(signal[..., :3].mT)
    gravity = smooth(accel, 6)
    mean, swing = gravity.mean(axis=2, keepdims=True), smooth(accel - gravity, 1.2)
    series = np.stack([gravity - mean, swing, np.gradient(swing, axis=2), accel - gravity - swing])
    sizes = np.sqrt(np.square(series).mean(axis=(2, 3), keepdims=True) + 1e-4)
    slow, swing, slope, fast = np.clip(series / sizes, -4, 4)
    pairs = [(each, each) for each in (gravity / 9.8, slow, swing, fast)]
    pairs += [(slow, swing), (swing, slope), (slow, slope)]
    pairs += [
        (np.square(a), b) for a, b in [(swing,) * 2, (slope,) * 2, (fast, swing), (slow,) * 2]
    ]
    matrices = [first @ second.mT / accel.shape[2] for first, second in pairs]
    parts = [*np.log(sizes) / 2, mean / 5, *matrices]
    return np.concatenate([part.reshape(len(signal), -1) for part in parts], 1, dtype=np.float32)


def in_each_mounting(features: Floats) -> Floats:
    """Features (..., d) as they would be (..., 48, d) once each mounting is undone."""
    places, signs = _reordering()
    return np.asarray(features[..., places] * signs)


@cache
def _reordering() -> tuple[NDArray[np.intp], Floats]:
    """Found by turning the features' own numbers."""
    numbers = np.arange(1, 1 + _SIZES + 3 + 9 * (_PRODUCTS + _SKEWS))
    sizes, mean, products, skews = np.split(numbers, np.cumsum([_SIZES, 3, 9 * _PRODUCTS]))
    turned = np.array(
        [
            [
                *sizes,
                *turn @ mean,
                *(turn @ products.reshape(-1, 3, 3) @ turn.T).flat,
                *(np.abs(turn) @ skews.reshape(-1, 3, 3) @ turn.T).flat,
            ]
            for turn in MATRICES[:, :3, :3]
        ]
    )
    return np.abs(turned).astype(np.intp) - 1, np.sign(turned).astype(np.float32)
