"""Choose who is tested by which model, and refuse unusable data before anything is trained."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from biowatch.closed_set.windows import channels_of, sensor_set
from biowatch.datasets.labelled import LabelledRecording, only_activities
from biowatch.errors import InputError
from biowatch.evaluation.leaks import Guard
from biowatch.evaluation.study import Study
from biowatch.evaluation.verification.folds import Fold, cross_validation
from biowatch.matching.activities import PASSIVE
from biowatch.matching.bundle import load_model
from biowatch.matching.model import Model
from biowatch.training.corpus import Corpus
from biowatch.training.recipe import Trainer
from biowatch.training.trials import Plan, sessions
from biowatch.training.workspace import Workspace

_BUNDLED = "bundled"


def folds_for(
    recordings: Sequence[LabelledRecording],
    study: Study,
    workspace: Callable[[], Workspace],
    say: Callable[[str], None],
) -> tuple[list[Fold], Corpus]:
    """The folds, and all that is tested. The `workspace` is opened only to train.

    Sensors and activities narrow the test and not the training, so that runs share their models.
    """
    activities = list({item.activity for item in only_activities(recordings, study.activities)})
    corpus = Corpus.of(recordings)
    tested = corpus.where(np.isin(corpus.activity, activities))
    if study.sensors is not None:
        columns = channels_of(sensor_set(study.sensors), corpus.channels)
        tested = tested if len(columns) == 6 else tested.without_gyroscope()
    _check_sessions(tested, study.plan)
    if not study.retrain and (model := _existing_model(study, tested, say)):
        return [Fold(model, tested, tested.people, study.plan)], tested
    trained = cross_validation(Trainer(corpus, study.training, workspace()), study.workers)
    changes = ((fold, tested.only(fold.corpus.people)) for fold in trained)
    folds = [replace(f, corpus=c, everybody=tested.people, plan=study.plan) for f, c in changes]
    return [fold for fold in folds if fold.sessions.keys() - PASSIVE] or folds, tested


def named_model(study: Study) -> Model:
    return load_model(None if study.model in (None, _BUNDLED) else study.model)


def _check_sessions(corpus: Corpus, plan: Plan) -> None:
    found = {activity: sessions(corpus, activity, plan) for activity in corpus.activities}
    if not any(len(each) > 1 for activity, each in found.items() if activity not in PASSIVE):
        remedy = "Label the days in a manifest's day column." if plan.cross_day else "Record more."
        raise InputError(
            "There is nothing to compare. At least two people must each do the same activity, "
            f"other than sitting or standing, {plan.requirement}. {remedy}"
        )
    guard = Guard(corpus)
    for each in filter(None, found.values()):
        enrolled = np.concatenate([session.enrolment for session in each])
        probed = np.concatenate([session.probes for session in each])
        guard.samples_apart(enrolled, probed)
        if plan.cross_day:
            guard.days_apart(enrolled, probed)


def _existing_model(study: Study, corpus: Corpus, say: Callable[[str], None]) -> Model | None:
    """The model to evaluate, or None if folds must be trained."""
    name, force = study.model, study.force
    model = named_model(study)
    seen = model.provenance.people_seen(corpus.digests)
    unknown = ", ".join(sorted(set(corpus.activities) - set(model.activities)))
    overlap = f"was fitted on {len(seen)} of these {len(corpus.digests)} people"
    if name is None and not force and (seen or unknown):
        cause = overlap if seen else f"does not know {unknown}"
        say(f"The bundled model {cause}, so four folds must be trained. --force skips that.")
        return None
    if seen and not force:
        raise InputError(
            f"The model {overlap}, so its error rates on them would be too low. Leave out "
            "--model to train four folds, use other people, or add --force."
        )
    if unknown:
        say(f"Warning: the model does not know {unknown}; that motion is left out.")
    return model
