"""The recogniser inside a model bundle, behind the same interface as the others."""

from biowatch.har.methods.resnet_se import arrays_of
from biowatch.har.recogniser import Recogniser
from biowatch.har.settings import METHODS, Settings
from biowatch.matching.model import Model
from biowatch.preprocessing.resampling import RATE_HZ


def of_model(model: Model, channels: int) -> Recogniser:
    """The recogniser inside a model bundle, for at most that many axes."""
    matcher = model.for_channels(channels).matcher
    sensors = "both" if matcher.channels == 6 else "accel"
    settings = Settings("resnet-se", "bundled", sensors, RATE_HZ, METHODS["resnet-se"].epochs, 0)
    arrays = arrays_of(matcher.encoder.graph, matcher.recogniser)
    return Recogniser(settings, matcher.activities, arrays, (), model.provenance.person_hashes)
