"""How well a recogniser names the activities of examples that it was not trained on."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import StratifiedKFold

from biowatch.datasets.labelled import Prepared
from biowatch.errors import InputError
from biowatch.evaluation.estimates import Estimate
from biowatch.features.motion import Floats
from biowatch.har.examples import Data, Examples
from biowatch.har.recogniser import Recogniser
from biowatch.har.training import fit_examples
from biowatch.metrics import auc, confusion_matrix, macro_f1, precision_recall_f1
from biowatch.training.corpus import Corpus, split_people
from biowatch.training.folds import FOLDS, person_folds
from biowatch.training.workspace import Workspace

RANDOM_FOLDS = 10

# Marks the test examples. All others are for training.
Split = NDArray[np.bool_]


@dataclass(frozen=True, eq=False, repr=False)
class Predictions:
    """`probabilities` (n, activities) of test examples, with their `label` and `person` (n,)."""

    activities: tuple[str, ...]
    probabilities: Floats
    label: NDArray[np.str_]
    person: NDArray[np.str_]

    def scores(self, activity: str) -> tuple[Floats, Floats]:
        """The probabilities of `activity` for its own examples, and for all others."""
        column = self.probabilities[:, self.activities.index(activity)]
        return column[self.label == activity], column[self.label != activity]


@dataclass(frozen=True)
class ActivityRates:
    """`auc` is the area under the ROC curve of this activity against all others."""

    examples: int
    precision: float
    recall: float
    f1: float
    auc: float | None


@dataclass(frozen=True)
class Rates:
    """`confusion` counts examples by their true activity, and then by the one that was named."""

    people: int
    examples: int
    accuracy: Estimate
    macro_f1: Estimate
    activities: dict[str, ActivityRates]
    confusion: dict[str, dict[str, int]]


def person_splits(
    data: Data, examples: Examples, test_people: Collection[str] | None = None
) -> list[Split]:
    """The one split that `test_people` or the data set names, else four folds of people.

    Those are the verifier's folds, where the data can make them.
    """
    seed, people = examples.settings.seed, examples.people
    if test_people is None and isinstance(data, Prepared):
        test_people = set(data.test_people) & set(people) or None
    if test_people is not None:
        return [_named_split(examples, test_people)]
    if len(people) < 2:
        raise InputError("A split by person takes two people or more. Add people.")
    try:
        groups = [] if isinstance(data, Prepared) else person_folds(Corpus.of(data), seed, FOLDS)
    except InputError:
        groups = []
    groups = groups or split_people(people, min(FOLDS, len(people)), seed)
    return [split for group in groups if (split := np.isin(examples.person, group)).any()]


def random_splits(examples: Examples) -> list[Split]:
    """Ten stratified folds of examples. They leak: neighbouring examples fall on both sides."""
    if np.bincount(examples.codes).min() < RANDOM_FOLDS:
        raise InputError("Ten folds take ten examples of each activity. Leave out the rare ones.")
    folds = StratifiedKFold(RANDOM_FOLDS, shuffle=True, random_state=examples.settings.seed)
    rows = np.arange(len(examples.codes))
    return [np.isin(rows, test) for _, test in folds.split(rows, examples.codes)]


def cross_validate(
    examples: Examples, splits: Sequence[Split], workspace: Workspace
) -> Predictions:
    """Each split's test examples, as named by a recogniser that is trained on the rest."""
    tests = (
        (fit_examples(examples.where(~test), workspace), examples.where(test)) for test in splits
    )
    return _predictions(tests, examples.activities)


def saved_predictions(recogniser: Recogniser, data: Data) -> tuple[Predictions, list[str]]:
    """Of a trained recogniser on all of `data`, with what must be said beside the result."""
    if isinstance(data, Prepared) and recogniser.columns and data.rate_hz is None:
        if missing := [name for name in recogniser.columns if name not in data.columns]:
            raise InputError(f"The table lacks the recogniser's feature {missing[0]}. Add it.")
        order = [data.columns.index(name) for name in recogniser.columns]
        data = replace(data, values=data.values[:, order], columns=recogniser.columns)
    examples, caveats = Examples.for_settings(data, recogniser.settings), []
    if seen := recogniser.people_seen(examples.digests):
        caveats.append(
            f"NOT UNSEEN PEOPLE: the recogniser was trained on {len(seen)} of these people, by "
            "name or by motion, so this accuracy is too high."
        )
    if unknown := ", ".join(sorted(set(examples.activities) - set(recogniser.activities))):
        caveats.append(f"The recogniser does not know {unknown}; those examples count as misses.")
    activities = tuple(sorted({*recogniser.activities, *examples.activities}))
    return _predictions([(recogniser, examples)], activities), caveats


def _predictions(
    tests: Iterable[tuple[Recogniser, Examples]], activities: tuple[str, ...]
) -> Predictions:
    """Of each recogniser on its examples. An activity that it lacks has a probability of zero."""
    parts = []
    for recogniser, examples in tests:
        same = np.equal.outer(recogniser.activities, activities).astype(np.float32)
        probabilities = recogniser.of_examples(examples.values) @ same
        parts.append((probabilities, examples.label, examples.person))
    return Predictions(activities, *map(np.concatenate, zip(*parts, strict=True)))


def rates(tested: Predictions) -> Rates:
    names, size = tested.activities, len(tested.activities)
    people, person = np.unique(tested.person, return_inverse=True)
    # Resampling repeats the count hundreds of times, so equal outcomes are counted once.
    outcome = person, np.searchsorted(names, tested.label), tested.probabilities.argmax(axis=1)
    shape = len(people), size, size
    cells, count = np.unique(np.ravel_multi_index(outcome, shape), return_counts=True)
    who, true, said = np.unravel_index(cells, shape)

    def accuracy(weights: NDArray[np.float64]) -> float:
        return float(np.average(true == said, weights=count * weights[who]))

    def f1(weights: NDArray[np.float64]) -> float:
        return macro_f1(true, said, weights=count * weights[who])

    activities = {}
    for *shares, index in zip(*precision_recall_f1(true, said, weights=count), strict=True):
        own, others = tested.scores(names[index])
        precision, recall, harmonic = map(float, shares)
        area = auc(own, others) if len(others) else None
        activities[names[index]] = ActivityRates(len(own), precision, recall, harmonic, area)
    counts, labels = confusion_matrix(true, said, weights=count)
    confusion = {
        names[index]: {names[other]: int(n) for other, n in zip(labels, row, strict=True)}
        for index, row in zip(labels, counts, strict=True)
        if row.any()
    }
    estimates = Estimate.of(accuracy, len(people)), Estimate.of(f1, len(people))
    return Rates(len(people), len(tested.label), *estimates, activities, confusion)


def _named_split(examples: Examples, test_people: Collection[str]) -> Split:
    if missing := sorted(set(test_people) - set(examples.people)):
        raise InputError(
            f"The data has no examples of {', '.join(missing)}. Name test people as it does, "
            f"such as {examples.people[0]}."
        )
    if len(set(test_people)) in (0, len(examples.people)):
        raise InputError("The test people are nobody or everybody. Name some, and leave others.")
    return np.isin(examples.person, list(test_people))
