"""The two splits of closed-set identification, in which everybody is on both sides."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from sklearn.model_selection import StratifiedKFold

from biowatch.errors import InputError
from biowatch.evaluation.leaks import Guard, Rows
from biowatch.training.corpus import Corpus
from biowatch.training.trials import PAUSE_S, window_count

TEN_FOLD, BY_TIME = "ten-fold", "by-time"
FOLDS = 10
_TESTED_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class Split:
    """Rising rows of a corpus, of all its activities."""

    fitted: Rows
    tested: Rows


def splits(corpus: Corpus, kind: str, seed: int, *, overlap: bool = False) -> list[Split]:
    """The ten stratified folds, or the one split by time.

    A person takes part in an activity with ten disjoint windows of it, and an activity with two
    people. With `overlap` the half-overlapping windows are used too: by time only for fitting,
    but the ten folds then share samples.
    """
    activities = list(_recordings(corpus))
    if not activities:
        raise InputError(
            "There is nobody to tell apart. At least two people must each do the same activity "
            "for 100 s or more."
        )
    parts = [
        _ten_fold(corpus, people, seed, overlap)
        if kind == TEN_FOLD
        else [_by_time(corpus, people, overlap)]
        for people in activities
    ]
    found, guard = [_joined(fold) for fold in zip(*parts, strict=True)], Guard(corpus)
    check = guard.no_copies if overlap and kind == TEN_FOLD else guard.samples_apart
    for split in found:
        check(split.fitted, split.tested)
    return found


def _recordings(corpus: Corpus) -> Iterator[list[Rows]]:
    """For each activity, each person's rows."""
    for activity in corpus.activities:
        rows = np.flatnonzero(corpus.activity == activity)
        people = (rows[corpus.person[rows] == person] for person in corpus.people)
        if len(enough := [own for own in people if corpus.disjoint[own].sum() >= FOLDS]) > 1:
            yield enough


def _ten_fold(corpus: Corpus, people: list[Rows], seed: int, overlap: bool) -> list[Split]:
    rows = np.concatenate(people)
    rows = rows if overlap else rows[corpus.disjoint[rows]]
    dealer = StratifiedKFold(FOLDS, shuffle=True, random_state=seed)
    return [Split(rows[rest], rows[fold]) for rest, fold in dealer.split(rows, corpus.person[rows])]


def _by_time(corpus: Corpus, people: list[Rows], overlap: bool) -> Split:
    """The last third of each person's motion is tested, and the 30 s before it are left out."""
    parts = []
    for rows in people:
        disjoint = rows[corpus.disjoint[rows]]
        first_tested = len(disjoint) - round(len(disjoint) * _TESTED_SHARE)
        last_fitted = disjoint[first_tested - window_count(PAUSE_S) - 1]
        usable = rows if overlap else disjoint
        parts.append(Split(usable[usable <= last_fitted], disjoint[first_tested:]))
    return _joined(tuple(parts))


def _joined(parts: tuple[Split, ...]) -> Split:
    fitted, tested = zip(*((part.fitted, part.tested) for part in parts), strict=True)
    return Split(np.sort(np.concatenate(fitted)), np.sort(np.concatenate(tested)))
