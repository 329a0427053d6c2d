"""What each part of the recipe is worth: the back ends refitted without it, on the same folds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from biowatch.evaluation.estimates import mean_eer
from biowatch.evaluation.report.tables import table
from biowatch.evaluation.verification.folds import Fold
from biowatch.evaluation.verification.recognition import recognition_rates
from biowatch.features.handcrafted import feature_groups
from biowatch.matching.activities import PASSIVE
from biowatch.matching.profile import Profile
from biowatch.preprocessing.placement import moved
from biowatch.training.augmentation import rotated
from biowatch.training.backend import (
    ActivitySample,
    BackEndSettings,
    fit_back_ends,
    sample_activities,
)
from biowatch.training.corpus import Corpus
from biowatch.training.trials import Trials

# Each variant names the feature groups that it drops and the settings that it changes.
_VARIANTS = {
    "The full recipe": ((), {}),
    "Without the 1D-ResNet-SE": (("network",), {}),
    "The 1D-ResNet-SE alone": (("hand",), {}),
    "Without the lagged covariance": (("lagged_covariance",), {}),
    "Without whitening (each feature only scaled)": ((), {"shrinkage": 1.0}),
    "Without the covariance shared by activities": ((), {"shared": 0.0}),
    "Without simulated re-wearing": ((), {"rewearing": 0.0}),
    "Without compression": ((), {"compression": 1.0}),
    "Without the wearer's own spread": ((), {"tolerance": 0.0}),
    "Without the cohort": ((), {"cohort_weight": 0.0}),
}


def study(folds: Sequence[Fold], corpus: Corpus) -> str:
    scores = defaultdict(lambda: defaultdict(list))
    for fold in folds:
        encoder = fold.probes.model.matcher.encoder
        samples = sample_activities(corpus.without(fold.corpus.people), encoder, seed=0)
        groups = feature_groups(corpus.signal[:1])
        names = [name for name, group in groups.items() for _ in group[0]]
        names = np.array(names + ["network"] * encoder.identity_width)
        tests = list(_test_features(fold))
        for variant, (dropped, settings) in _VARIANTS.items():
            kept = names == "network" if "hand" in dropped else ~np.isin(names, dropped)
            narrowed = {name: _narrowed(sample, kept) for name, sample in samples.items()}
            back_ends = fit_back_ends(narrowed, BackEndSettings(**settings))
            for activity, enrolled, enrolment, probed, views in tests:
                back_end = back_ends[activity]
                profile = Profile.of(back_end.embed(enrolment[:, kept]))
                found = [back_end.similarity(back_end.embed(v[:, kept]), profile) for v in views]
                for person in np.unique(probed):
                    straight, *turned = (each[probed == person] for each in found)
                    columns = straight, np.concatenate(turned)
                    for column, values in enumerate(columns):
                        trials = Trials.between(enrolled, person, values)
                        scores[variant, column][activity].append(trials)
    people = len(corpus.people)
    rows = [
        [name, *(mean_eer(map(Trials.joined, scores[name, c].values()), people) for c in (0, 1))]
        for name in _VARIANTS
    ]
    return table(["Recipe", "EER, 10 s", "Turned 20°, 10 s"], *rows)


def gate(folds: Sequence[Fold]) -> str:
    """The recogniser with only one of its two halves."""
    rows = []
    for name, share in {"Both": 0.5, "The perceptron alone": 0, "The network alone": 1}.items():
        changed = []
        for fold in folds:
            part = fold.model.for_channels(6)
            recogniser = replace(part.matcher.recogniser, encoder_share=np.float32(share))
            part = replace(part, matcher=replace(part.matcher, recogniser=recogniser))
            model = replace(fold.model, sensor_models={**fold.model.sensor_models, 6: part})
            changed.append(replace(fold, model=model))
        rates = recognition_rates(changed)
        rows.append([name, rates.accuracy, rates.macro_f1])
    return table(["Recogniser", "Accuracy", "Macro F1"], *rows)


def _test_features(fold: Fold) -> Iterator[tuple]:
    """For each template: its features, and all probes' as recorded and turned either way."""
    describe, signal = fold.probes.model.matcher.encoder.describe, fold.corpus.signal
    for activity in sorted(fold.sessions.keys() - PASSIVE):
        sessions, views = fold.sessions[activity], {}
        probes = signal[np.concatenate([session.probes for session in sessions])]
        probed = np.concatenate([[fold.index(each)] * len(each.probes) for each in sessions])
        for session in sessions:
            placement = fold.template(activity, session).placement
            if placement not in views:
                turns = (rotated(probes, np.array([degrees, 0, 0])) for degrees in (0, -20, 20))
                views[placement] = [describe(moved(each, placement))[1] for each in turns]
            enrolment = describe(moved(signal[session.enrolment], placement))[1]
            yield activity, fold.index(session), enrolment, probed, views[placement]


def _narrowed(sample: ActivitySample, kept: np.ndarray) -> ActivitySample:
    weights = sample.placement.weights
    placement = replace(sample.placement, weights=weights[:, kept[: weights.shape[1]]])
    return ActivitySample(
        sample.features[:, kept], sample.worn_again[:, kept], sample.person, placement
    )
