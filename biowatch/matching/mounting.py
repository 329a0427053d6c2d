"""Find how a device's axes lie on the wrist, from its motion alone."""

from dataclasses import dataclass

import numpy as np

from biowatch.features.motion import Floats
from biowatch.features.mounting import in_each_mounting, mounting_features

# More windows of one recording add little, and this bounds the time that a long one takes.
_MAX_WINDOWS = 32


@dataclass(frozen=True, eq=False, repr=False)
class MountingFinder:
    """A perceptron that scores how much a window looks like one in the usual frame.

    It is run on each of the 48 ways to read the window, and prefers none of them. So a recording
    whose axes are turned is read exactly as before.
    """

    hidden_weights: Floats
    hidden_bias: Floats
    output_weights: Floats

    def evidence(self, signal: Floats) -> Floats:
        """The mean log probability (48,) of each mounting, for windows (n, 200, 3 or 6)."""
        sample = signal[:: -(-len(signal) // _MAX_WINDOWS)]
        hidden = in_each_mounting(mounting_features(sample)) @ self.hidden_weights
        logits = np.maximum(hidden + self.hidden_bias, 0) @ self.output_weights
        return np.asarray((logits - np.logaddexp.reduce(logits, 1, keepdims=True)).mean(axis=0))
