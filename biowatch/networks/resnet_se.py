"""The encoder: a 1D-ResNet-SE with the kind of block of `paper_resnet`, pooled over time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from flax import nnx

from biowatch.networks.layers import average_pool, batch_norm, elu
from biowatch.networks.perceptron import Perceptron

_PAPER_KERNEL = 5
_STEM_KERNEL = 6
_BLOCK_KERNEL = 3
_SQUEEZE_RATIO = 8
# Keeps the square root of a silent detector differentiable.
ROOT_FLOOR = 0.01


@dataclass(frozen=True)
class Architecture:
    """The encoder's shape.

    The stem halves time, and so does each block after the first. In place of the paper's global
    average, `detectors` units read the stages and are averaged over time. Half of them read the
    stem and the first block, which keep the detail that depth loses.
    """

    blocks: int = 3
    width: int = 48
    detectors: int = 256
    dense_width: int = 128


class Outputs(NamedTuple):
    """`identity` is what the back ends get. Its `projection` only serves the contrastive loss."""

    activity_logits: jax.Array
    identity: jax.Array
    projection: jax.Array


class NormalisedConv(nnx.Module):
    """A convolution and its batch norm."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        rngs: nnx.Rngs,
        kernel: int = _PAPER_KERNEL,
        stride: int = 1,
    ) -> None:
        self.conv = nnx.Conv(inputs, outputs, (kernel,), stride, use_bias=False, rngs=rngs)
        self.norm = batch_norm(outputs, rngs)

    def __call__(self, x: jax.Array) -> jax.Array:
        return jnp.asarray(self.norm(self.conv(x)))


class Block(nnx.Module):
    """Two convolutions, squeeze-and-excitation and a shortcut. The defaults are the paper's."""

    def __init__(
        self,
        width: int,
        inner_width: int,
        rngs: nnx.Rngs,
        kernel: int = _PAPER_KERNEL,
        activation: Callable[[jax.Array], jax.Array] = elu,
    ) -> None:
        self.activation = activation
        self.narrow = NormalisedConv(width, inner_width, rngs, kernel)
        self.widen = NormalisedConv(inner_width, width, rngs, kernel)
        self.squeeze = nnx.Linear(width, width // _SQUEEZE_RATIO, rngs=rngs)
        self.excite = nnx.Linear(width // _SQUEEZE_RATIO, width, rngs=rngs)

    def __call__(self, x: jax.Array) -> jax.Array:
        residual = self.widen(self.activation(self.narrow(x)))
        channel_weights = nnx.sigmoid(self.excite(nnx.relu(self.squeeze(residual.mean(axis=1)))))
        return x + residual * channel_weights[:, None]


class Detectors(nnx.Module):
    """How much of the window each learned event fills."""

    def __init__(self, inputs: int, outputs: int, rngs: nnx.Rngs) -> None:
        self.detect = nnx.Linear(inputs, outputs, use_bias=False, rngs=rngs)
        self.detect_norm = batch_norm(outputs, rngs)
        self.summary_norm = batch_norm(outputs, rngs)

    def __call__(self, stages: list[jax.Array]) -> jax.Array:
        events = nnx.relu(self.detect_norm(self.detect(jnp.concatenate(stages, axis=-1))))
        return jnp.asarray(self.summary_norm(jnp.sqrt(events.mean(axis=1) + ROOT_FLOOR)))


class ResNetSE(nnx.Module):
    """Maps windows (n, time, channels), of an even length, to activity logits and an embedding."""

    def __init__(
        self, architecture: Architecture, *, channels: int, activities: int, rngs: nnx.Rngs
    ) -> None:
        width, blocks, detectors = architecture.width, architecture.blocks, architecture.detectors
        self.stem = NormalisedConv(channels, width, rngs, _STEM_KERNEL, stride=2)
        self.blocks = nnx.List(
            [Block(width, width, rngs, _BLOCK_KERNEL, nnx.relu) for _ in range(blocks)]
        )
        self.early = Detectors(2 * width, detectors // 2, rngs)
        self.late = Detectors(blocks * width, detectors - detectors // 2, rngs)
        self.activity_head = Perceptron(detectors, architecture.dense_width, activities, rngs)
        self.projection_head = nnx.Linear(detectors, architecture.dense_width, rngs=rngs)

    def __call__(self, x: jax.Array) -> Outputs:
        stem = nnx.relu(self.stem(x))
        stages = [self.blocks[0](stem)]
        early = self.early([stem, *stages])
        for block in self.blocks[1:]:
            stages = [average_pool(stage) for stage in stages]
            stages.append(block(stages[-1]))
        identity = jnp.concatenate([early, self.late(stages)], axis=1)
        return Outputs(self.activity_head(identity), identity, self.projection_head(identity))
