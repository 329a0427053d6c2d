"""The localization features of Khan et al. that the locomotion ones do not include."""

import numpy as np
from scipy.signal import find_peaks

from biowatch.features.motion import Floats
from biowatch.har.features.locomotion import phase_angle

_PEAK_SHARE_OF_AMPLITUDE = 0.3
# In m/s². A share of the amplitude alone would count the noise of a resting sensor.
_LOWEST_PEAK = 0.5
_SHORTEST_STEP_S = 0.3


def step_count(magnitude: Floats, rate_hz: int) -> Floats:
    """The peaks (n,) of the acceleration's `magnitude` (n, samples) that may be steps."""
    centred = magnitude - magnitude.mean(axis=1, keepdims=True)
    heights = np.maximum(_PEAK_SHARE_OF_AMPLITUDE * centred.max(axis=1), _LOWEST_PEAK)
    distance = round(_SHORTEST_STEP_S * rate_hz)
    peaks = (
        find_peaks(series, height=height, distance=distance)[0]
        for series, height in zip(centred, heights, strict=True)
    )
    return np.array([len(found) for found in peaks], dtype=np.float32)


def heading(x: Floats, y: Floats) -> Floats:
    """The magnetometer's angle in degrees, from 0 to 360, for each sample."""
    return np.asarray(phase_angle(x, y) % 360, dtype=np.float32)
