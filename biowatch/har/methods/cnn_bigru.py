"""Train and run the CNN-BiGRU."""

import numpy as np
from flax import nnx

from biowatch.features.motion import Floats
from biowatch.har.examples import Examples
from biowatch.har.fitting import Arrays, Predictor, fit_scaling, scaled
from biowatch.har.methods.neural import restored, stored
from biowatch.har.settings import Settings
from biowatch.networks.cnn_bigru import CnnBiGru
from biowatch.training.classifier import Epochs, fit_classifier
from biowatch.training.workspace import Workspace

# Samples, share of the epochs, first and last learning rate, and dropout. A step on short crops
# costs a fraction of one on whole windows and teaches nearly as much, so they come first.
# A schedule this short underfits, so most of it does without dropout.
_STAGES = (
    (32, 2.1 / 9, 4e-3, 1.5e-3, False),
    (96, 2.8 / 9, 2.5e-3, 5e-4, False),
    (256, 2.1 / 9, 1.2e-3, 0.0, True),
    (256, 2 / 9, 1e-3, 0.0, False),
)
_BATCH_SIZE = 64
_MAX_GRADIENT = 2.0


def fit(examples: Examples, workspace: Workspace) -> Arrays:
    scaling, seed = fit_scaling(examples.values), examples.settings.seed
    windows, rng = scaled(examples.values, scaling), np.random.default_rng(seed)
    network = CnnBiGru(windows.shape[2], len(examples.activities), nnx.Rngs(seed))
    for samples, share, first_rate, last_rate, dropout in _STAGES:
        crops = _crops(windows, min(samples, windows.shape[1]), rng)
        epochs = Epochs(
            share * examples.settings.epochs * windows.size / crops.size,
            _BATCH_SIZE,
            first_rate,
            seed,
            final_share=last_rate / first_rate,
            max_gradient=_MAX_GRADIENT,
        )
        network.train()  # type: ignore[no-untyped-call]
        network.set_attributes(deterministic=not dropout)
        network = fit_classifier(
            network,
            crops.reshape(-1, *crops.shape[2:]),
            examples.codes.repeat(crops.shape[1]),
            epochs,
            workspace=workspace,
            title=f"cnn-bigru, {crops.shape[2]} samples",
        )
    return {**scaling, **stored(network)}


def predictor(arrays: Arrays, settings: Settings, classes: int) -> Predictor:
    return restored(lambda: CnnBiGru(len(arrays["mean"]), classes, nnx.Rngs(0)), arrays)


def _crops(windows: Floats, samples: int, rng: np.random.Generator) -> Floats:
    """Random crops (n, count, samples, channels), about as long together as their window."""
    total = windows.shape[1]
    starts = rng.integers(total - samples + 1, size=(len(windows), round(total / samples), 1))
    rows = np.arange(len(windows))[:, None, None]
    return np.asarray(windows[rows, starts + np.arange(samples)])
