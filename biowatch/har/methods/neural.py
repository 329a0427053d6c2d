"""What the three methods that train a network share."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from flax import nnx

from biowatch.har.fitting import Arrays, Predictor, scaled
from biowatch.training.classifier import class_probabilities
from biowatch.training.weights import set_weights, weights_of

_PREFIX = "network."


def stored(network: nnx.Module) -> Arrays:
    return {_PREFIX + name: array for name, array in weights_of(network).items()}


def restored(build: Callable[[], nnx.Module], arrays: Arrays) -> Predictor:
    """The network of `build` with the stored weights, behind the stored scaling."""
    # Drawing initial weights would compile a program for each layer, which takes seconds.
    graph, shapes = nnx.split(nnx.eval_shape(build))
    network = nnx.merge(graph, jax.tree.map(_blank, shapes))
    weights = {n.removeprefix(_PREFIX): a for n, a in arrays.items() if n.startswith(_PREFIX)}
    set_weights(network, weights)
    return lambda values: class_probabilities(network, scaled(values, arrays))


def _blank(like: jax.ShapeDtypeStruct) -> jax.Array:
    if jnp.issubdtype(like.dtype, jax.dtypes.prng_key):
        return jax.random.key(0)
    return jax.device_put(np.zeros(like.shape, like.dtype))  # type: ignore[no-any-return]
