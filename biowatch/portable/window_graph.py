"""One graph from 20 Hz windows to their faults, activity and matching features."""

from typing import Any

import numpy as np

from biowatch.features.handcrafted import matrix_logarithm
from biowatch.features.motion import Motion
from biowatch.matching.matcher import Matcher
from biowatch.networks.onnx_graph import Graph
from biowatch.portable.tracing import Traced
from biowatch.preprocessing.quality import Fault, signal_faults
from biowatch.preprocessing.resampling import WINDOW_SAMPLES

GRAPH_FAULTS = (Fault.IMPLAUSIBLE, Fault.OFF_WRIST, Fault.STILL, Fault.STUCK)

# Enough for eigenvalues down to a hundred-millionth of their sum.
_DOUBLINGS = 30
_LOGARITHM_DEGREE = 7


def window_graph(matcher: Matcher) -> bytes:
    """From `window` (n, 200, axes) to `probabilities`, `otherness`, `features` and `faults`."""
    graph, shape = Graph(), (WINDOW_SAMPLES, matcher.channels)
    example = np.random.default_rng(0).normal(size=(1, *shape)).astype(np.float32)
    window: Any = Traced(graph, "window", example)
    motion = Motion.of(window)
    inputs: Any = matcher.encoder.feature_set.network_input(window, motion)
    logits_name, identity_name = graph.include(matcher.encoder.graph, inputs.name)
    example_logits, example_features = matcher.encoder.describe(example)
    logits: Any = Traced(graph, logits_name, example_logits)
    identity: Any = Traced(
        graph, identity_name, example_features[:, -matcher.encoder.identity_width :]
    )
    features = np.concatenate([matcher.encoder.feature_set.hand_designed(motion), identity], axis=1)
    probabilities, outlier_log_odds = matcher.recogniser.recognise(logits, features)
    found: Any = signal_faults(window)
    faults = [found[fault].as_numbers().reshape(-1, 1) for fault in GRAPH_FAULTS]
    outputs: dict[str, Any] = {
        "probabilities": probabilities,
        "otherness": outlier_log_odds,
        "features": features,
        "faults": np.concatenate(faults, axis=1),
    }
    return graph.serialised(
        "window",
        {"window": ["n", *shape]},
        {name: (tensor.name, ["n", *tensor.shape[1:]]) for name, tensor in outputs.items()},
    )


@matrix_logarithm.register(Traced)
def _by_products(covariance: Any, floor: float) -> Any:
    """ONNX has no eigendecomposition, so the logarithm is made of matrix products.

    With its eigenvalues scaled into (0, 1], X becomes X(2I - X) again and again, which doubles the
    small ones until all are 1. Then log X is minus the sum of each log(2I - X). Those have
    eigenvalues from 1 to 2, where a short polynomial is exact to single precision.
    """
    size = covariance.shape[1]
    eye = np.eye(size, dtype=np.float32)
    floored = covariance + floor * eye
    trace = (floored * eye).sum(axis=1, keepdims=True).sum(axis=2, keepdims=True)
    x, factors = floored / trace, []
    for _ in range(_DOUBLINGS):
        factors.append((2 * eye - x).reshape(-1, 1, size, size))
        x = 2 * x - x @ x
    centred = np.concatenate(factors, axis=1) - 1.5 * eye
    series = np.polynomial.Chebyshev.interpolate(
        lambda offset: np.log(1.5 + offset), _LOGARITHM_DEGREE, [-0.5, 0.5]
    )
    coefficients = series.convert(kind=np.polynomial.Polynomial).coef
    # Each of the many factors that have reached 1 must add exactly nothing.
    coefficients[0] -= series(-0.5)
    logarithms = centred * coefficients[-1] + coefficients[-2] * eye
    for coefficient in coefficients[-3::-1]:
        logarithms = logarithms @ centred + coefficient * eye
    return np.log(trace) * eye - logarithms.sum(axis=1)
