"""The folds of verification: models, each with people that it never saw."""

import copyreg
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from biowatch.evaluation.leaks import Guard, check_people_apart, running_clock
from biowatch.evaluation.workers import ALONE, Workers
from biowatch.matching.activities import PASSIVE
from biowatch.matching.analysis import Analysis
from biowatch.matching.bundle import BUNDLE, load_model, save_model
from biowatch.matching.encoder import Encoder
from biowatch.matching.model import Model
from biowatch.matching.template import Template
from biowatch.preprocessing.windows import Windows
from biowatch.training.corpus import Corpus
from biowatch.training.encoder import TrainingSettings
from biowatch.training.folds import FOLDS, folds_within, person_folds, study_folds
from biowatch.training.mounting import found_mountings
from biowatch.training.recipe import Fitted, Trainer
from biowatch.training.trials import USUAL_PLAN, Plan, Session, first_seconds, sessions
from biowatch.training.workspace import Workspace

# A worker hands back its encoder as the graph, because a runtime session cannot be sent.
copyreg.pickle(Encoder, lambda encoder: (Encoder, (encoder.graph,)))


@dataclass(frozen=True, eq=False)
class Fold:
    """A `model` and its test people's `corpus`. Trials index into `everybody`, over all folds."""

    model: Model
    corpus: Corpus
    everybody: Sequence[str]
    plan: Plan = USUAL_PLAN

    def analyse(
        self, rows: NDArray[np.intp], mountings: NDArray[np.intp] | None = None
    ) -> Analysis:
        """By default, each take is read in the mounting that its first minute shows."""
        mountings = self._mountings if mountings is None else mountings
        windows = Windows(self._clock[rows], self.corpus.signal[rows])
        part = self.model.for_channels(self.corpus.channels)
        return Analysis(part, windows, self.corpus.fault[rows], mountings[rows])

    @cached_property
    def sessions(self) -> dict[str, list[Session]]:
        """By activity, where the model can score it and at least two people did it."""
        scorable = self.model.for_channels(self.corpus.channels).calibration.activities
        found = {name: sessions(self.corpus, name, self.plan) for name in sorted(scorable)}
        return {name: each for name, each in found.items() if len(each) > 1}

    @cached_property
    def probe_rows(self) -> NDArray[np.intp]:
        rows = [session.probes for each in self.sessions.values() for session in each]
        return np.sort(np.concatenate(rows))

    @cached_property
    def probes(self) -> Analysis:
        """All probes at once, so that their features are computed once."""
        return self.analyse(self.probe_rows)

    def probes_of(self, session: Session) -> NDArray[np.intp]:
        """A session's rows in `probes`."""
        return np.searchsorted(self.probe_rows, session.probes)

    def template(self, activity: str, session: Session, seconds: int | None = None) -> Template:
        """From all of the session's enrolment, or its first `seconds`, with no gate."""
        rows = first_seconds(self.corpus, session.enrolment, seconds or self.plan.enrolment_s)
        return self.model.template_of(self.analyse(rows), activity, np.arange(len(rows)))

    @cached_property
    def recognised(self) -> NDArray[np.str_]:
        """Rows (4, windows): the person, and the true, the likeliest and the gate's activity.

        As in verification, the gate reads a person in the mounting that they enrolled most in.
        """
        corpus, mountings = self.corpus, self._mountings.copy()
        for own in corpus.person == np.array(corpus.people)[:, None]:
            enrolled = self._mountings[own & ~np.isin(corpus.activity, list(PASSIVE))]
            mountings[own] = np.bincount(enrolled, minlength=1).argmax()
        rows = np.flatnonzero(corpus.disjoint & np.isin(corpus.activity, self.model.activities))
        analysis = self.analyse(rows, mountings)
        labels = corpus.activity[rows], analysis.features.activity, analysis.activities
        return np.stack([corpus.person[rows], *labels])

    def index(self, session: Session) -> int:
        return self.everybody.index(session.person)

    @cached_property
    def _mountings(self) -> NDArray[np.intp]:
        return found_mountings(self.corpus, self.model.sensor_models[3].matcher.finder)

    @cached_property
    def _clock(self) -> NDArray[np.float64]:
        return running_clock(self.corpus)


def cross_validation(trainer: Trainer, workers: Workers = ALONE) -> list[Fold]:
    """Train a model without each fold of people or studies. Finished ones are kept and reused."""
    corpus, workspace, seed = trainer.corpus, trainer.workspace, trainer.settings.seed
    is_one_study, guard, folders = len(corpus.studies) == 1, Guard(corpus), []
    groups = (
        person_folds(corpus, seed, at_least=FOLDS) if is_one_study else study_folds(corpus, seed)
    )
    # Calibrating on the other test folds lets each inner model serve two outer folds.
    inner, subsets = {}, set()
    for fold, test in enumerate(groups):
        rest = corpus.without(test)
        sides = (np.flatnonzero(np.isin(corpus.person, side)) for side in (rest.people, test))
        guard.people_apart(*sides)
        folders.append(workspace.path(("model", rest.fingerprint(), trainer.recipe)))
        if not BUNDLE.is_in(folders[fold]):
            inner[fold] = folds_within(groups, rest, seed)
            subsets |= {frozenset(rest.people) - {*other} for other in [[], *inner[fold]]}
    tasks = {people: partial(_fit, corpus, trainer.settings, people) for people in subsets}
    ready = _Prefitted(trainer, dict(workers.run(tasks, workspace)))
    for fold, others in inner.items():
        workspace.say(f"Fold {fold + 1} of {len(groups)}")
        fitted = ready.fit(corpus.without(groups[fold]).people)
        save_model(ready.model(others), fitted.network_weights, folders[fold])
    models = [load_model(folder) for folder in folders]
    for model, test in zip(models, groups, strict=True):
        check_people_apart(model.provenance.people_seen(corpus.digests), test)
    tests = (corpus.only(test) for test in groups)
    return [Fold(model, test, corpus.people) for model, test in zip(models, tests, strict=True)]


def _fit(
    corpus: Corpus, settings: TrainingSettings, people: frozenset[str], workspace: Workspace
) -> Fitted:
    return Trainer(corpus, settings, workspace).fit(sorted(people))


class _Prefitted(Trainer):
    """Calibrates what the workers have fitted."""

    def __init__(self, trainer: Trainer, fits: Mapping[frozenset[str], Fitted]) -> None:
        super().__init__(trainer.corpus, trainer.settings, trainer.workspace)
        self._fits = fits

    def fit(self, people: Sequence[str]) -> Fitted:
        return self._fits[frozenset(people)]


def people_seen_by(folds: Sequence[Fold]) -> int:
    return sum(
        len(set(fold.model.provenance.people_seen(fold.corpus.digests)) & set(fold.corpus.people))
        for fold in folds
    )
