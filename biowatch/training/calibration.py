"""Calibrate on people outside the fit: likelihood ratios, thresholds and the gate's limits."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from sklearn.linear_model import LogisticRegression

from biowatch.errors import InputError
from biowatch.matching.activities import PASSIVE
from biowatch.matching.calibration import (
    HIGHEST_RATE,
    WINDOW_COUNTS,
    ActivityCalibration,
    Calibration,
    Table,
    rate_grid,
)
from biowatch.matching.gate.routing import candidates
from biowatch.metrics.counting import ERRORS_NEEDED
from biowatch.metrics.rates import ScoreCurve, equal_error_rate
from biowatch.preprocessing.quality import Fault
from biowatch.training.pairings import HeldOut, Pairing, pair_up, trials_of
from biowatch.training.thresholds import exceeded_at, missed_at, with_allowance
from biowatch.training.trials import Trials

# The share of new people's windows that each measure of unfamiliar motion lets through.
_OUTLIER_LOG_ODDS_KEPT = 0.985
_DISTANCE_KEPT = 0.99
_MIN_GATED_SHARE = 0.25


def calibrate(folds: Iterable[HeldOut], people: Sequence[str], max_eer: float) -> Calibration:
    """Every impostor is taken to wear the watch as the wearer does, since one could."""
    folds = list(folds)
    outlier_limit, distance_limits = _limits(folds)
    pairings: dict[str, list[Pairing]] = defaultdict(list)
    for fold in folds:
        features, names = fold.features, fold.matcher.activities
        usable = features.is_familiar(outlier_limit, distance_limits)
        usable &= fold.corpus.fault == Fault.NONE
        admitted = candidates(features.probabilities, names) & usable[:, None]
        for activity in sorted(fold.matcher.back_ends):
            pairings[activity] += pair_up(
                fold, activity, admitted[:, names.index(activity)], people
            )
    pairings = {name: _measurable(found) for name, found in pairings.items() if found}
    if not pairings.keys() - PASSIVE:
        raise InputError(
            "Too little motion to calibrate on. More people must each do the same activity, "
            "other than sitting or standing, for 100 s or more."
        )
    lines = {name: fit_line(trials_of(found, 1, gated=False)) for name, found in pairings.items()}
    ratios = {
        name: [each.rescaled(*lines[name]) for each in found] for name, found in pairings.items()
    }
    active = {name: found for name, found in ratios.items() if name not in PASSIVE}
    lowest_far, lowest_frr = _lowest_rates(active)
    measured = {name: _Measured.of(found) for name, found in ratios.items()}
    # The passive activities' wide tails are kept out of the others' thresholds.
    tables = _tables(measured, lowest_far, lowest_frr, len(people))
    tables |= _tables(
        {name: measured[name] for name in active}, lowest_far, lowest_frr, len(people)
    )
    activities = {}
    for name, found in ratios.items():
        activities[name] = ActivityCalibration(
            *lines[name], _eer(found), distance_limits[name], *tables[name]
        )
    return Calibration(
        activities, max_eer, lowest_far, lowest_frr, _correlation(active), outlier_limit
    )


def _limits(folds: Sequence[HeldOut]) -> tuple[float, dict[str, float]]:
    outlier_log_odds = []
    distance: dict[str, list[float]] = defaultdict(list)
    for fold in folds:
        corpus, features = fold.corpus, fold.features
        sound = corpus.fault == Fault.NONE
        active = np.isin(corpus.activity, list(set(fold.matcher.activities) - PASSIVE))
        outlier_log_odds.append(features.outlier_log_odds[sound & active])
        for activity in features.matcher.back_ends:
            rows = np.flatnonzero((corpus.activity == activity) & corpus.disjoint)
            distance[activity] += features.distance_from(activity, rows).tolist()
    medians = {name: float(np.median(values)) for name, values in distance.items() if values}
    excess = [np.array(distance[name]) - medians[name] for name in medians.keys() - PASSIVE]
    if not excess or not sum(map(len, outlier_log_odds)):
        raise InputError("No activity has sound motion from enough people. See `biowatch inspect`.")
    margin = float(np.quantile(np.concatenate(excess), _DISTANCE_KEPT))
    outlier_limit = float(np.quantile(np.concatenate(outlier_log_odds), _OUTLIER_LOG_ODDS_KEPT))
    return outlier_limit, {name: median + margin for name, median in medians.items()}


def _measurable(pairings: list[Pairing]) -> list[Pairing]:
    """Fall back on ungated windows for an activity that the gate seldom lets through."""
    own = [pairing for pairing in pairings if pairing.enrolled == pairing.probed]
    gated, probes = sum(len(p.gated[0]) for p in own), sum(len(p.probes) for p in own)
    if gated >= _MIN_GATED_SHARE * probes:
        return pairings
    return [replace(pairing, gated=[pairing.probes]) for pairing in pairings]


def fit_line(trials: Trials) -> tuple[float, float]:
    """The slope and offset that turn scores into log-likelihood ratios."""
    spread = trials.score.std()
    fit = LogisticRegression(class_weight="balanced")
    fit.fit(trials.score[:, None] / spread, trials.enrolled == trials.probed)
    # A falling line would turn the decision round, so chance-level data gets a flat one.
    return max(float(fit.coef_[0, 0] / spread), 1e-3), float(fit.intercept_[0])


def _lowest_rates(pairings: Mapping[str, list[Pairing]]) -> tuple[float, float]:
    """Windows are not independent trials: count pairs of people, and people, per activity."""
    cells = {
        (name, p.enrolled, p.probed)
        for name, found in pairings.items()
        for p in _of_known_studies(found)
    }
    impostors = [cell[1:] for cell in cells if cell[1] != cell[2]]
    far = max(ERRORS_NEEDED / len(impostors), 1 / len(set(impostors)))
    frr = ERRORS_NEEDED / (len(cells) - len(impostors))
    far, frr = (min(float(np.ceil(rate * 1e4)) / 1e4, HIGHEST_RATE) for rate in (far, frr))
    return far, frr


@dataclass(frozen=True, eq=False)
class _Measured:
    """One activity's gated trials, in lists with an entry for each of `WINDOW_COUNTS`.

    `known` are the impostors of left-out people, and `left_out` those of each left-out study.
    """

    everybody: list[Trials]
    known: list[Trials]
    left_out: list[list[Table]]

    @classmethod
    def of(cls, pairings: list[Pairing]) -> "_Measured":
        by_study = defaultdict(list)
        for pairing in pairings:
            by_study[pairing.left_out].append(pairing)
        everybody, known, left_out = [], [], []
        for windows in WINDOW_COUNTS:
            trials = {s: trials_of(found, windows, gated=True) for s, found in by_study.items()}
            everybody.append(Trials.joined(list(trials.values())))
            known.append(trials.pop(None, everybody[-1]).impostor)
            left_out.append([own for each in trials.values() if len(own := each.impostor.score)])
        return cls(everybody, known, left_out)


def _tables(
    measured: Mapping[str, _Measured], lowest_far: float, lowest_frr: float, people: int
) -> dict[str, tuple[Table, Table, Table]]:
    far, frr, equal, far_rates = [], [], [], rate_grid(lowest_far)
    # Of single windows, because fusing several flattens the low scores.
    deviations = {name: own.known[0].score.std() + 1e-9 for name, own in measured.items()}
    for n in range(len(WINDOW_COUNTS)):
        trials = {name: own.everybody[n] for name, own in measured.items()}
        known = exceeded_at(
            {name: own.known[n] for name, own in measured.items()}, far_rates, people
        )
        left_out = {name: own.left_out[n] for name, own in measured.items() if own.left_out[n]}
        far.append(with_allowance(known, deviations, left_out, far_rates))
        genuine = {name: part.genuine for name, part in trials.items()}
        frr.append(missed_at(genuine, rate_grid(lowest_frr), people))
        curves = {
            name: ScoreCurve(genuine[name].score, trials[name].impostor.score) for name in trials
        }
        equal.append({name: curve.equal_error()[1] for name, curve in curves.items()})

    def table(columns: Sequence[Mapping[str, object]], name: str) -> Table:
        return np.array([column[name] for column in columns]).T

    return {name: (table(far, name), table(frr, name), table(equal, name)) for name in measured}


def _eer(pairings: list[Pairing]) -> float:
    """Whether an activity can tell people apart: of several left-out studies, the best counts."""
    usual = _of_known_studies(pairings)
    studies = {pairing.left_out for pairing in usual}
    each = (trials_of((p for p in usual if p.left_out == s), 1, gated=False) for s in studies)
    eers = (equal_error_rate(t.genuine.score, t.impostor.score) for t in each if len(t.genuine))
    return min(eers, default=0.5)


def _of_known_studies(pairings: list[Pairing]) -> list[Pairing]:
    """Of left-out people in the studies that were fitted, or else of left-out studies."""
    return [pairing for pairing in pairings if pairing.left_out is None] or pairings


def _correlation(pairings: Mapping[str, list[Pairing]]) -> float:
    """Solved from the slope that calibrates the longest probes' fused scores."""
    everything, windows = [p for found in pairings.values() for p in found], WINDOW_COUNTS[-1]
    independent, _ = fit_line(trials_of(everything, windows, gated=False))
    return float(np.clip((windows / independent - 1) / (windows - 1), 0, 1))
