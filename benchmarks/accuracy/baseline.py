"""What users would build themselves: a random forest for each user and activity."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from biowatch.evaluation.estimates import mean_eer
from biowatch.evaluation.report.tables import table
from biowatch.evaluation.verification.folds import Fold
from biowatch.features.handcrafted import feature_groups
from biowatch.matching.activities import PASSIVE
from biowatch.training.corpus import Corpus
from biowatch.training.trials import Trials, runs

_FEATURE_SETS = {
    "Forest on moments, band powers and correlations": ("moments", "band_powers", "correlations"),
    "Forest on all of biowatch's hand-designed features": None,
}


def study(folds: Sequence[Fold], corpus: Corpus) -> str:
    rows = []
    for name, groups in _FEATURE_SETS.items():
        scores = defaultdict(list)
        for fold in folds:
            others = corpus.without(fold.corpus.people)
            for activity in fold.sessions.keys() - PASSIVE:
                negatives = others.signal[(others.activity == activity) & others.disjoint]
                scores[activity] += _scores(fold, activity, _features(negatives, groups), groups)
        row = [name]
        for windows in (1, 3):
            trials = [
                Trials.joined([Trials.between(*who, runs(s, windows).mean(1)) for who, s in found])
                for found in scores.values()
            ]
            row.append(mean_eer(trials, len(corpus.people)))
        rows.append(row)
    return table(["Baseline", "EER, 10 s", "EER, 30 s"], *rows)


def _scores(fold: Fold, activity: str, negatives: np.ndarray, groups: tuple | None) -> list:
    sessions, found = fold.sessions[activity], []
    probes = [_features(fold.corpus.signal[session.probes], groups) for session in sessions]
    for owner in sessions:
        positives = _features(fold.corpus.signal[owner.enrolment], groups)
        forest = RandomForestClassifier(200, class_weight="balanced", random_state=0)
        forest.fit(np.vstack([positives, negatives]), [1] * len(positives) + [0] * len(negatives))
        scores = forest.predict_proba(np.vstack(probes))[:, 1]
        parts = np.split(scores, np.cumsum([len(each) for each in probes])[:-1])
        for session, part in zip(sessions, parts, strict=True):
            found.append(((fold.index(owner), fold.index(session)), part))
    return found


def _features(signal: np.ndarray, groups: tuple | None) -> np.ndarray:
    features = feature_groups(signal)
    return np.hstack([features[name] for name in groups or features])
