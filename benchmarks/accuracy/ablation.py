"""What the 1D-ResNet-SE adds: the cross-study EER with the back ends refitted without it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from statistics import fmean

import numpy as np

from biowatch import Model
from biowatch.datasets.labelled import LabelledRecording
from biowatch.evaluation.report.tables import table
from biowatch.evaluation.verification.cross_study import takes_of, window_trials
from biowatch.matching.encoder import Encoder
from biowatch.metrics import equal_error_rate
from biowatch.training.backend import BackEndSettings, fit_back_ends, sample_activities
from biowatch.training.corpus import Corpus
from biowatch.training.mounting import aligned
from biowatch.training.trials import Trials


class _HandDesignedOnly(Encoder):
    def describe(self, signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        features = self.feature_set.of_windows(signal)
        return np.zeros((len(signal), 1), np.float32), features


def network(
    models: Mapping[str, Model], studies: Mapping[str, Sequence[LabelledRecording]], corpus: Corpus
) -> str:
    """Compare with the ungated EERs of `biowatch evaluate`."""

    @cache
    def without_network(model: Model) -> Model:
        usual, parts = aligned(corpus.only(model.provenance.people_seen(corpus.digests))), {}
        usual = usual.where(np.isin(usual.activity, model.activities))
        for channels, part in model.sensor_models.items():
            encoder = _HandDesignedOnly(part.matcher.encoder.graph)
            samples = sample_activities(usual.on_axes(channels), encoder, seed=0)
            back_ends = fit_back_ends(samples, BackEndSettings())
            matcher = replace(part.matcher, encoder=encoder, back_ends=back_ends)
            parts[channels] = replace(part, matcher=matcher)
        return replace(model, sensor_models=parts)

    means = {name: _mean_eer(without_network(models[name]), studies[name]) for name in studies}
    rows = [*means.items(), ("Mean", fmean(means.values()))]
    return table(
        ["Without the network", "Ungated EER"], *([name, f"{eer:.1%}"] for name, eer in rows)
    )


def _mean_eer(model: Model, recordings: Sequence[LabelledRecording]) -> float:
    people, eers = sorted({item.person for item in recordings}), []
    channels = 3 if recordings[0].recording.gyro is None else 6
    scorable = model.for_channels(channels).calibration.activities
    for activity in {item.activity for item in recordings} & set(scorable):
        takes = takes_of([item for item in recordings if item.activity == activity], people)
        trials = Trials.joined(
            [t for own in takes for t in window_trials(model, own, takes, activity)]
        )
        eers.append(equal_error_rate(trials.genuine.score, trials.impostor.score))
    return fmean(eers)
