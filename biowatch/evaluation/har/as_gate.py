"""The error rates with a recogniser as the gate, on the headline protocol's folds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from biowatch.auth.policy import Policy
from biowatch.evaluation.verification.end_to_end import EndToEnd, end_to_end
from biowatch.evaluation.verification.folds import Fold
from biowatch.evaluation.verification.recognition import RecognitionRates, recognition_rates
from biowatch.har.bundled import of_model
from biowatch.har.examples import Examples
from biowatch.har.methods.resnet_se import steps_per_person
from biowatch.har.recogniser import Recogniser
from biowatch.har.settings import Settings
from biowatch.har.training import fit_examples
from biowatch.training.encoder import STEPS_PER_PERSON, TrainingSettings
from biowatch.training.workspace import Workspace


@dataclass(frozen=True)
class GateRates:
    """`gate` is of the verifier's 10 s windows. Thresholds stay those of the fold's own gate."""

    people: int
    gate: RecognitionRates
    end_to_end: EndToEnd


def verifier_settings(settings: Settings) -> TrainingSettings:
    """How the folds' models are trained: as by default, unless their own gate is under test."""
    own = settings.method == "resnet-se"
    return TrainingSettings(steps_per_person(settings) if own else STEPS_PER_PERSON, settings.seed)


def fit_gate(fold: Fold, examples: Examples, workspace: Workspace) -> Recogniser:
    """A recogniser that has not seen the fold's people. For resnet-se, the fold's model has one."""
    if examples.settings.method == "resnet-se":
        return of_model(fold.model, examples.settings.axes)
    return fit_examples(examples.where(~np.isin(examples.person, fold.corpus.people)), workspace)


def gate_rates(folds: Sequence[Fold], gates: Sequence[Recogniser], policy: Policy) -> GateRates:
    """With one of `gates` in front of each fold's model."""
    gated = [
        replace(fold, model=fold.model.with_gate(gate))
        for fold, gate in zip(folds, gates, strict=True)
    ]
    people = sum(len(fold.corpus.people) for fold in folds)
    return GateRates(people, recognition_rates(gated), end_to_end(gated, policy))
