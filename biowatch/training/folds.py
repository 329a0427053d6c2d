"""Which people are left out together, so that a model can be measured on them."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from biowatch.errors import InputError
from biowatch.matching.activities import PASSIVE
from biowatch.training.corpus import Corpus, split_people
from biowatch.training.trials import sessions

FOLDS = 4
# Among several studies, an activity of fewer people only teaches the gate what to abstain on.
_MIN_PEOPLE_AMONG_STUDIES = 10


def person_folds(corpus: Corpus, seed: int, at_least: int = 2) -> list[list[str]]:
    """Up to four folds, each with two people of one activity, which an impostor trial takes."""
    active = sorted(set(corpus.activities) - PASSIVE)
    groups = [[session.person for session in sessions(corpus, activity)] for activity in active]
    core = max(groups, key=len, default=[])
    if len(core) < 2 * at_least:
        raise InputError(
            f"This takes at least {2 * at_least} people who each do the same activity, other than "
            f"sitting or standing, for 100 s or more; the data has {len(core)}. About 25 support "
            "a FAR of 1%. Record more people, or for longer."
        )
    count = min(FOLDS, len(core) // 2)
    others = split_people(sorted(set(corpus.people) - set(core)), count, seed)
    return [sorted(a + b) for a, b in zip(split_people(core, count, seed), others, strict=True)]


def study_folds(corpus: Corpus, seed: int) -> list[list[str]]:
    """Folds that leave out each study whole. Of one study, they are its `person_folds`.

    An activity or a sensor that only one study has cannot be measured without it. So its people are
    also dealt over the other studies' folds, which saves training a model for each of those.
    """
    activities, whole, dealt, alone = learned_activities(corpus), [], [], []
    for name in corpus.studies:
        study = corpus.where(own := corpus.study == name)
        elsewhere = set(corpus.activity[~own].tolist())
        has_only_gyroscope = study.gyroscope.any() and not corpus.gyroscope[~own].any()
        if set(study.activities).intersection(activities) <= elsewhere and not has_only_gyroscope:
            whole.append(study.people)
            continue
        dealt.append(person_folds(study, seed))
        if set(study.activities) & elsewhere:
            alone.append(study.people)
    # Each fold of a dealt study is one column, beside the studies that are left out whole.
    columns = zip_longest(whole, *dealt, fillvalue=[])
    return [sorted(person for part in column for person in part) for column in columns] + alone


def folds_within(folds: Sequence[Sequence[str]], corpus: Corpus, seed: int) -> list[list[str]]:
    """What is left of `folds` in a part of their corpus, or new folds if that is too little."""
    people = set(corpus.people)
    parts = {tuple(sorted(people.intersection(fold))) for fold in folds}
    left = [list(part) for part in sorted(parts) if 0 < len(part) < len(people)]
    return left if len(left) > 1 else person_folds(corpus, seed)


def learned_activities(corpus: Corpus) -> tuple[str, ...]:
    """The activities that a model of this corpus names."""
    if len(corpus.studies) == 1:
        return tuple(corpus.activities)
    people = {a: len(np.unique(corpus.person[corpus.activity == a])) for a in corpus.activities}
    enough = min(_MIN_PEOPLE_AMONG_STUDIES, max(people.values()))
    return tuple(activity for activity, count in people.items() if count >= enough)
