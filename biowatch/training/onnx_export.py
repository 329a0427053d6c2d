"""A trained 1D-ResNet-SE as an ONNX graph, with batch norm folded in."""

import numpy as np
from flax import nnx

from biowatch.networks.onnx_graph import Graph
from biowatch.networks.resnet_se import ROOT_FLOOR, Block, Detectors, NormalisedConv, ResNetSE
from biowatch.training.weights import weights_of


def to_onnx(network: ResNetSE) -> bytes:
    """A graph from `input` (n, time, channels) to `activity_logits` and `identity`."""
    graph = _Layers()
    stem = graph.node("Transpose", "input", perm=[0, 2, 1])
    stem = graph.node("Relu", graph.conv(stem, network.stem))
    stages = [graph.block(stem, network.blocks[0])]
    early = graph.detectors([stem, *stages], network.early)
    for block in network.blocks[1:]:
        stages = [graph.node("AveragePool", x, kernel_shape=[2], strides=[2]) for x in stages]
        stages.append(graph.block(stages[-1], block))
    identity = graph.node("Concat", early, graph.detectors(stages, network.late), axis=1)
    head = network.activity_head
    logits = graph.linear(graph.node("Relu", graph.linear(identity, head.hidden)), head.output)
    return graph.serialised(
        "resnet_se",
        {"input": ["n", "time", network.stem.conv.in_features]},
        {
            "activity_logits": (logits, ["n", head.output.out_features]),
            "identity": (identity, ["n", head.hidden.in_features]),
        },
    )


class _Layers(Graph):
    """Tensors are laid out (n, channels, time)."""

    def mean(self, x: str) -> str:
        return self.node("Flatten", self.node("GlobalAveragePool", x))

    def linear(self, x: str, layer: nnx.Linear) -> str:
        weights = weights_of(layer)
        return self.node("Gemm", x, weights["kernel"], weights["bias"])

    def conv(self, x: str, layer: NormalisedConv) -> str:
        gain, shift = _folded(layer.norm)
        kernel = (weights_of(layer.conv)["kernel"] * gain).T
        padding = (kernel.shape[2] - (stride := layer.conv.strides)) // 2
        return self.node("Conv", x, kernel, shift, pads=[padding] * 2, strides=[stride])

    def block(self, x: str, block: Block) -> str:
        residual = self.conv(self.node("Relu", self.conv(x, block.narrow)), block.widen)
        squeezed = self.node("Relu", self.linear(self.mean(residual), block.squeeze))
        weights = self.node("Sigmoid", self.linear(squeezed, block.excite))
        over_time = self.node("Unsqueeze", weights, np.array([2], dtype=np.int64))
        return self.node("Add", x, self.node("Mul", residual, over_time))

    def detectors(self, stages: list[str], layer: Detectors) -> str:
        gain, shift = _folded(layer.detect_norm)
        kernel = (weights_of(layer.detect)["kernel"] * gain).T[..., None]
        events = self.node("Conv", self.node("Concat", *stages, axis=1), kernel, shift)
        shares = self.mean(self.node("Relu", events))
        roots = self.node("Sqrt", self.node("Add", shares, np.array(ROOT_FLOOR, dtype=np.float32)))
        gain, shift = _folded(layer.summary_norm)
        return self.node("Add", self.node("Mul", roots, gain), shift)


def _folded(norm: nnx.BatchNorm) -> tuple[np.ndarray, np.ndarray]:
    weights = weights_of(norm)
    gain = weights["scale"] / np.sqrt(weights["var"] + norm.epsilon)
    return gain, weights["bias"] - weights["mean"] * gain
