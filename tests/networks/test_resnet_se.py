import jax
import numpy as np
import onnxruntime
from flax import nnx
from safetensors.numpy import load

from biowatch import load_model
from biowatch.features.sets import CURRENT
from biowatch.matching.bundle import DEFAULT_BUNDLE, load_network_weights
from biowatch.networks.paper_resnet import PaperClassifier
from biowatch.networks.resnet_se import Architecture, ResNetSE
from biowatch.training.onnx_export import to_onnx


def assert_graph_matches(graph, network, channels):
    inputs = np.random.default_rng(0).normal(size=(3, 200, channels)).astype(np.float32)
    network.eval()
    outputs = onnxruntime.InferenceSession(graph).run(None, {"input": inputs})
    for found, expected in zip(outputs, network(inputs)[:2], strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-4, rtol=1e-4)


def test_the_papers_network_has_its_eight_blocks():
    network = nnx.eval_shape(lambda: PaperClassifier(6, 44, nnx.Rngs(0)))
    stem = 6 * 5 * 64 + 2 * 64
    block = (64 * 5 * 32 + 2 * 32) + (32 * 5 * 64 + 2 * 64) + (64 * 8 + 8) + (8 * 64 + 64)
    top = (64 * 128 + 128) + (128 * 44 + 44)
    parameters = nnx.state(network, nnx.Param)
    assert sum(leaf.size for leaf in jax.tree.leaves(parameters)) == stem + 8 * block + top


def test_another_shape_exports_with_its_batch_norm_folded():
    network = ResNetSE(Architecture(blocks=2), channels=6, activities=2, rngs=nnx.Rngs(0))
    network(np.random.default_rng(1).normal(2, 3, size=(4, 200, 6)).astype(np.float32))
    assert_graph_matches(to_onnx(network), network, channels=6)


def test_the_bundled_graph_is_the_bundled_flax_network():
    model = load_model()
    network = ResNetSE(
        Architecture(),
        channels=CURRENT.channels,
        activities=len(model.activities),
        rngs=nnx.Rngs(0),
    )
    weights = load(load_network_weights(DEFAULT_BUNDLE))
    for path, variable in nnx.to_flat_state(nnx.state(network)):
        variable[...] = weights.pop(".".join(map(str, path)))
    assert not weights
    assert_graph_matches(model.for_channels(6).matcher.encoder.graph, network, CURRENT.channels)
