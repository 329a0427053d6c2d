"""Run the bundle's network on ONNX Runtime, so that verifying needs no JAX."""

import numpy as np
import onnxruntime

from biowatch.features.motion import WINDOWS_PER_BATCH, Floats, Motion
from biowatch.features.sets import BY_CHANNELS


class Encoder:
    """The 1D-ResNet-SE as a serialised ONNX `graph`, with the hand-designed features beside it."""

    def __init__(self, graph: bytes) -> None:
        self.graph = graph
        options = onnxruntime.SessionOptions()
        # The network is small: a thread pool would cost more in spinning than it saves.
        options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(
            graph, options, providers=["CPUExecutionProvider"]
        )
        self.feature_set = BY_CHANNELS[self._session.get_inputs()[0].shape[2]]
        self.identity_width = int(self._session.get_outputs()[1].shape[1])

    def describe(self, signal: Floats) -> tuple[Floats, Floats]:
        """Activity logits and features of windows (n, 200, 3 or 6), with n at least 1.

        The features are the hand-designed ones, then the network's identity output.
        """
        logits, features = [], []
        for start in range(0, len(signal), WINDOWS_PER_BATCH):
            motion = Motion.of(batch := signal[start : start + WINDOWS_PER_BATCH])
            inputs = {"input": self.feature_set.network_input(batch, motion)}
            batch_logits, identity = self._session.run(["activity_logits", "identity"], inputs)
            logits.append(batch_logits)
            features.append(
                np.concatenate([self.feature_set.hand_designed(motion), identity], axis=1)
            )
        return np.concatenate(logits), np.concatenate(features)
