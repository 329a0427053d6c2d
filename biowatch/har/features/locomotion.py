"""The locomotion features of Khan et al. (Sensors 24(3):735, 2024).

Each function takes series (..., samples) and works on all of them at once.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from biowatch.features.motion import Floats

_PREDICTION_ORDER = 8
_CEPSTRAL_COEFFICIENTS = 12
_SEGMENT_SAMPLES = 32
_SEGMENT_HOP = 17
_EMBEDDING = 5
# Below any sensor's noise. It keeps a constant series from dividing by zero.
_POWER_FLOOR = 1e-8


def tapered(series: Floats) -> Floats:
    """Less its mean, under a Hamming window."""
    return _centred(series) * np.hamming(series.shape[-1]).astype(np.float32)


def cepstral_coefficients(
    series: Floats, order: int = _PREDICTION_ORDER, count: int = _CEPSTRAL_COEFFICIENTS
) -> Floats:
    """The first `count` cepstral coefficients of the Yule-Walker predictor of that `order`."""
    precise, samples = series.astype(np.float64), series.shape[-1]
    lags = np.arange(order + 1)
    covariance = np.stack(
        [np.vecdot(precise[..., lag:], precise[..., : samples - lag]) for lag in lags], axis=-1
    )
    covariance[..., 0] += _POWER_FLOOR
    toeplitz = covariance[..., np.abs(lags[1:, None] - lags[1:])]
    predictor = np.moveaxis(np.linalg.solve(toeplitz, covariance[..., 1:, None])[..., 0], -1, 0)
    cepstrum = np.zeros((count, *series.shape[:-1]))
    cepstrum[:order] = predictor[:count]
    for n in range(2, count + 1):
        for k in range(max(1, n - order), n):
            cepstrum[n - 1] += k / n * cepstrum[k - 1] * predictor[n - k - 1]
    return np.moveaxis(cepstrum, 0, -1).astype(np.float32)


def warped_distances(series: Floats, references: Floats) -> Floats:
    """The DTW distance (n, r) of `series` (n, samples) to `references` (r, samples).

    It is the root of the least sum of squared differences along a path.
    """
    samples = series.shape[1]
    own, backwards = series.T.copy()[:, None], references.T[::-1, :, None]
    # The cells of an anti-diagonal depend only on the two before it. Row i is at index i + 1.
    older, old = np.full((2, samples + 1, len(references), len(series)), np.inf, np.float32)
    older[0] = 0
    for diagonal in range(2 * samples - 1):
        low, high = max(0, diagonal - samples + 1), min(diagonal + 1, samples)
        offset = samples - 1 - diagonal
        cost = np.square(own[low:high] - backwards[offset + low : offset + high])
        cost += np.minimum(np.minimum(old[low:high], old[low + 1 : high + 1]), older[low:high])
        older[0], older[low + 1 : high + 1] = np.inf, cost
        older, old = old, older
    return np.asarray(np.sqrt(old[-1]).T)


def spectrogram(series: Floats) -> Floats:
    """The power (..., segments, 17) of the short-time Fourier transform, with Hamming windows."""
    segments = sliding_window_view(series, _SEGMENT_SAMPLES, axis=-1)[..., ::_SEGMENT_HOP, :]
    taper = np.hamming(_SEGMENT_SAMPLES).astype(np.float32)
    return np.asarray(np.square(np.abs(fft.rfft(segments * taper))))


def spectrogram_summary(series: Floats) -> Floats:
    """The log of each frequency's mean power, and how much the log power varies over time."""
    power = spectrogram(series) + np.float32(_POWER_FLOOR)
    variation = np.log(power).std(axis=-2).mean(axis=-1, keepdims=True)
    return np.concatenate([np.log(power.mean(axis=-2)), variation], axis=-1)


def state_space_entropy(series: Floats) -> Floats:
    """The entropy of the shares of variance of five delayed copies, in nats."""
    copies = sliding_window_view(series, series.shape[-1] - _EMBEDDING + 1, axis=-1)
    variance = copies.var(axis=-1, dtype=np.float64) + _POWER_FLOOR
    shares = variance / variance.sum(axis=-1, keepdims=True)
    return np.asarray(special.entr(shares).sum(axis=-1), dtype=np.float32)


def phase_angle(x: Floats, y: Floats) -> Floats:
    """The angle of (x, y) in degrees, from -180 to 180, for each sample."""
    return np.asarray(np.degrees(np.arctan2(y, x)))


def mean_direction(degrees: Floats) -> Floats:
    """The mean cosine and sine (..., 2), which unlike a mean angle have no jump at 360°."""
    radians = np.radians(degrees)
    return np.stack([np.cos(radians).mean(axis=-1), np.sin(radians).mean(axis=-1)], axis=-1)


def skewness_and_kurtosis(series: Floats) -> Floats:
    """The sample skewness and excess kurtosis (..., 2), both corrected for bias.

    SciPy's give NaN for a constant series, and take ten times as long.
    """
    n, centred = series.shape[-1], _centred(series)
    squares = np.square(centred)
    variance = squares.mean(axis=-1) + np.float32(_POWER_FLOOR / 100)
    third = np.vecdot(squares, centred) / n / variance**1.5
    fourth = np.vecdot(squares, squares) / n / variance**2
    skewness = third * (n * (n - 1)) ** 0.5 / (n - 2)
    kurtosis = ((n + 1) * (fourth - 3) + 6) * (n - 1) / ((n - 2) * (n - 3))
    return np.stack([skewness, kurtosis], axis=-1)


def _centred(series: Floats) -> Floats:
    return np.asarray(series - series.mean(axis=-1, keepdims=True))
