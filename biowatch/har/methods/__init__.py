"""A file for each published method, with its `fit` and `predictor`. `cnn_gru.py` is a short one."""

from typing import TYPE_CHECKING, Protocol

from biowatch.har.fitting import Arrays, Predictor
from biowatch.har.settings import Settings

if TYPE_CHECKING:
    from biowatch.har.examples import Examples
    from biowatch.training.workspace import Workspace


class Implementation(Protocol):
    """What each method's module offers."""

    def fit(self, examples: "Examples", workspace: "Workspace") -> Arrays: ...

    def predictor(self, arrays: Arrays, settings: Settings, classes: int) -> Predictor: ...


def implementation(method: str) -> Implementation:
    """Imported on use, because only the networks need JAX."""
    match method:
        case "cnn-bigru":
            from biowatch.har.methods import cnn_bigru

            return cnn_bigru
        case "cnn-gru":
            from biowatch.har.methods import cnn_gru

            return cnn_gru
        case "feature-lstm":
            from biowatch.har.methods import feature_lstm

            return feature_lstm
        case "parciv":
            from biowatch.har.methods import parciv

            return parciv
        case "resnet-se":
            from biowatch.har.methods import resnet_se

            return resnet_se
    raise LookupError(f"The method {method} has no module.")
