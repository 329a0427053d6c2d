"""Structure only: the networks are traced, not run."""

import jax
import numpy as np
import pytest
from flax import nnx

from biowatch.har.methods.cnn_gru import build
from biowatch.har.settings import Settings
from biowatch.networks.cnn_bigru import CnnBiGru
from biowatch.networks.feature_lstm import FeatureLstm
from biowatch.networks.recurrent import GRU, LSTM


def size(network, kind=nnx.Param):
    return sum(np.prod(leaf.shape) for leaf in jax.tree.leaves(nnx.state(network, kind)))


def shapes_read(network, *shape):
    """The output's shape, and how many parameters it does not depend on."""
    graph, parameters, rest = nnx.split(network, nnx.Param, ...)
    traced = jax.make_jaxpr(lambda p, r, x: nnx.merge(graph, p, r, copy=True)(x))(
        parameters, rest, np.zeros(shape, np.float32)
    ).jaxpr
    needed = set(traced.outvars)
    for equation in reversed(traced.eqns):
        if needed.intersection(equation.outvars):
            needed.update(each for each in equation.invars if not hasattr(each, "val"))
    unused = set(traced.invars[: len(jax.tree.leaves(parameters))]) - needed
    return traced.outvars[0].aval.shape, len(unused)


# Table VI of Imran et al.
@pytest.mark.parametrize(
    ("channels", "classes", "published"), [(1, 6, 354_048), (3, 18, 360_580), (6, 18, 361_144)]
)
def test_cnn_bigru_has_the_papers_parameters_and_one_narrow_layer_more(
    channels, classes, published
):
    network = nnx.eval_shape(lambda: CnnBiGru(channels, classes, nnx.Rngs(0)))
    assert size(network) - published == 64 * 10 + 10
    assert size(network, nnx.BatchStat) == 768


def test_cnn_bigru_has_the_papers_layers_and_uses_them_all():
    network = nnx.eval_shape(lambda: CnnBiGru(6, 18, nnx.Rngs(0)))
    for module in (network.first, network.second):
        assert [conv.kernel.shape for conv in module.wide] == [(n, 10, 10) for n in (3, 5, 7, 9)]
        assert module.dropout.rate == network.dropout.rate == 0.25
    assert network.raw_link.kernel.shape == (6, 64)
    assert [(g.units, g.reverse) for g in (network.forwards, network.backwards)] == [
        (128, False),
        (128, True),
    ]
    assert shapes_read(network, 2, 256, 6) == ((2, 18), 0)


@pytest.mark.parametrize(
    ("variant", "widths", "layer"),
    [("three-heads", [3, 7, 11], GRU), ("head-7", [7], GRU), ("lstm", [3, 7, 11], LSTM)],
)
def test_cnn_gru_has_the_papers_heads(variant, widths, layer):
    network = nnx.eval_shape(lambda: build(Settings("cnn-gru", variant, "both", 50, 1, 0), 9, 6))
    for head, width in zip(network.heads, widths, strict=True):
        assert head.first_conv.kernel.shape == (width, 9, 64)
        assert head.second_conv.kernel.shape == (width, 64, 64)
        assert (head.dropout.rate, head.first_recurrent.units) == (0.5, 32)
        assert type(head.first_recurrent) is type(head.second_recurrent) is layer
    assert size(network, nnx.BatchStat) == 2 * network.dense.out_features
    assert shapes_read(network, 2, 128, 9) == ((2, 6), 0)


def test_feature_lstm_is_an_lstm_and_a_softmax_layer():
    network = nnx.eval_shape(lambda: FeatureLstm(50, 4, nnx.Rngs(0)))
    assert size(network) == 4 * 128 * (50 + 128 + 1) + 129 * 4
    assert shapes_read(network, 2, 3, 50) == ((2, 4), 0)
