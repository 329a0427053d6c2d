import numpy as np
import pytest
from flax import nnx

from biowatch import InputError
from biowatch.evaluation.estimates import mean_eer, share
from biowatch.evaluation.verification.folds import cross_validation
from biowatch.features.sets import CURRENT
from biowatch.networks.resnet_se import Architecture, ResNetSE
from biowatch.training import recipe
from biowatch.training.corpus import Corpus
from biowatch.training.encoder import TrainingSettings
from biowatch.training.recipe import Trainer
from biowatch.training.trials import Trials
from biowatch.training.workspace import Workspace
from tests.training.simulated import collection


def test_no_test_person_reaches_any_part_of_their_folds_model(tmp_path, monkeypatch):
    """Each stage labels what it returns with the people that it was shown."""
    corpus = Corpus.of(collection(range(8), seconds=100)).without_gyroscope()
    shown, models = {}, []

    def spy(name, stage):
        def spied(part, *arguments, **options):
            result = stage(part, *arguments, **options)
            people = set(part.people) if isinstance(part, Corpus) else shown[id(part)][0]
            shown[id(result)] = people, result
            return result

        monkeypatch.setattr(recipe, name, spied)

    def untrained(_, activities, *__):
        shape = Architecture(blocks=1, width=8, detectors=8, dense_width=4)
        sizes = {"channels": CURRENT.channels, "activities": len(activities)}
        return ResNetSE(shape, **sizes, rngs=nnx.Rngs(0))

    def fitted_on(matcher):
        parts = matcher.encoder, matcher.recogniser, matcher.back_ends, matcher.finder
        return set().union(*(shown[id(part)][0] for part in parts))

    def calibrate(folds, *arguments, real=recipe.calibrate):
        folds = list(folds)
        assert not any(fitted_on(fold.matcher) & set(fold.corpus.people) for fold in folds)
        result = real(folds, *arguments)
        people = [fitted_on(fold.matcher) | set(fold.corpus.people) for fold in folds]
        shown[id(result)] = set().union(*people), result
        return result

    def model(self, folds, real=Trainer.model):
        models.append(real(self, folds))
        return models[-1]

    spy("train_encoder", untrained)
    stages = "fit_mounting_finder", "fit_recogniser", "sample_activities", "fit_back_ends"
    for name in ("to_onnx", "Encoder", *stages):
        spy(name, getattr(recipe, name))
    monkeypatch.setattr(recipe, "calibrate", calibrate)
    monkeypatch.setattr(Trainer, "model", model)
    trainer = Trainer(corpus, TrainingSettings(), Workspace(tmp_path))
    folds = cross_validation(trainer)

    assert sorted(person for fold in folds for person in fold.corpus.people) == corpus.people
    for fold, trained in zip(folds, models, strict=True):
        part = trained.for_channels(3)
        reached = fitted_on(part.matcher) | shown[id(part.calibration)][0]
        assert reached == set(corpus.people) - set(fold.corpus.people)
        assert set(fold.model.provenance.people_seen(corpus.digests)) == reached
    assert [fold.model.id for fold in cross_validation(trainer)] == [f.model.id for f in folds]
    assert len(models) == 4


def test_too_few_people_are_refused_before_any_training(tmp_path):
    trainer = Trainer(Corpus.of(collection(range(3))), TrainingSettings(), Workspace(tmp_path))
    with pytest.raises(InputError, match="at least 8"):
        cross_validation(trainer)


def test_an_interval_resamples_people_and_not_windows():
    outcomes = [Trials.between(who, who, np.full(1000, who < 2)) for who in range(10)]
    trials = Trials.joined(outcomes)
    estimate = share(trials, trials.score > 0, people=10)
    assert estimate.value == pytest.approx(0.2)
    assert estimate.low < 0.1 < 0.35 < estimate.high


def test_the_headline_is_the_mean_of_each_activitys_own_eer():
    def activity(genuine, impostor):
        return Trials.joined(
            [Trials.between(0, 0, np.array(genuine)), Trials.between(0, 1, np.array(impostor))]
        )

    perfect, poor = activity([30, 40], [10, 20]), activity([1, 3], [0, 2])
    assert mean_eer([perfect, poor], people=2).value == 0.25
    assert mean_eer([activity([1], [])], people=2) is None
