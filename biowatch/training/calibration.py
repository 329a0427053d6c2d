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
    rate_grid,
)
from biowatch.matching.fusion import fused
from biowatch.matching.gate.routing import candidates
from biowatch.matching.matcher import Matcher, WindowFeatures
from biowatch.matching.profile import Profile
from biowatch.metrics.counting import ERRORS_NEEDED
from biowatch.metrics.rates import ScoreCurve, equal_error_rate
from biowatch.preprocessing.quality import Fault
from biowatch.training.corpus import Corpus
from biowatch.training.thresholds import exceeded_at, missed_at
from biowatch.training.trials import Trials, runs, sessions

# The share of new people's windows that each measure of unfamiliar motion lets through.
_OUTLIER_LOG_ODDS_KEPT = 0.985
_DISTANCE_KEPT = 0.99
_MIN_GATED_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A `corpus` of people that no part of `matcher` was fitted on."""

    matcher: Matcher
    corpus: Corpus


@dataclass(frozen=True, eq=False)
class _Pairing:
    """One person's windows against another's template, or their own, as raw scores.

    `probes` follows the evaluation protocol. `gated` is what thresholds are set on: the windows
    that the gate lets through. Impostors meet a template of the whole recording, because a longer
    enrolment raises everybody's scores a little and the FAR must still hold.
    """

    enrolled: int
    probed: int
    probes: np.ndarray
    gated: np.ndarray


def calibrate(folds: Iterable[HeldOut], people: Sequence[str], max_eer: float) -> Calibration:
    """Every impostor is taken to wear the watch as the wearer does, since one could."""
    described = [(fold.corpus, WindowFeatures(fold.matcher, fold.corpus.signal)) for fold in folds]
    outlier_limit, distance_limits = _limits(described)
    pairings: dict[str, list[_Pairing]] = defaultdict(list)
    for corpus, features in described:
        usable = features.is_familiar(outlier_limit, distance_limits)
        likely = candidates(features.probabilities, features.matcher.activities)
        gate = likely & (usable & (corpus.fault == Fault.NONE))[:, None]
        for activity in sorted(features.matcher.back_ends):
            admitted = gate[:, features.matcher.activities.index(activity)]
            pairings[activity] += _pair_up(corpus, features, activity, admitted, people)
    pairings = {name: _measurable(found) for name, found in pairings.items() if found}
    if not pairings.keys() - PASSIVE:
        raise InputError(
            "Too little motion to calibrate on. More people must each do the same activity, "
            "other than sitting or standing, for 100 s or more."
        )
    lines = {name: fit_line(_trials(found, 1, gated=False)) for name, found in pairings.items()}
    ratios = {name: _rescaled(found, *lines[name]) for name, found in pairings.items()}
    active = {name: found for name, found in ratios.items() if name not in PASSIVE}
    lowest_far, lowest_frr = _lowest_rates(active)
    # The passive activities' wide tails are kept out of the others' thresholds.
    tables = _tables(ratios, lowest_far, lowest_frr, len(people))
    tables |= _tables(active, lowest_far, lowest_frr, len(people))
    activities = {}
    for name, found in ratios.items():
        single = _trials(found, 1, gated=False)
        eer = equal_error_rate(single.genuine.score, single.impostor.score)
        activities[name] = ActivityCalibration(
            *lines[name], eer, distance_limits[name], *tables[name]
        )
    return Calibration(
        activities, max_eer, lowest_far, lowest_frr, _correlation(active), outlier_limit
    )


def _limits(described: list[tuple[Corpus, WindowFeatures]]) -> tuple[float, dict[str, float]]:
    outlier_log_odds = []
    distance: dict[str, list[float]] = defaultdict(list)
    for corpus, features in described:
        sound = corpus.fault == Fault.NONE
        outlier_log_odds.append(
            features.outlier_log_odds[sound & ~np.isin(corpus.activity, list(PASSIVE))]
        )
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


def _pair_up(
    corpus: Corpus,
    features: WindowFeatures,
    activity: str,
    admitted: np.ndarray,
    people: Sequence[str],
) -> list[_Pairing]:
    found = sessions(corpus, activity)
    if len(found) < 2:
        return []
    back_end, vectors, short, long = features.matcher.back_ends[activity], [], [], []
    for session in found:
        placement = features.placement(activity, session.enrolment)
        vectors.append(features.embed(activity, placement, session.everything))
        short.append(Profile.of(vectors[-1][: len(session.enrolment)]))
        long.append(Profile.of(vectors[-1]))
    pairings = []
    for session, probes in zip(found, vectors, strict=True):
        late, rows = np.isin(session.everything, session.probes), session.everything
        for owner, brief, thorough in zip(found, short, long, strict=True):
            scores = back_end.similarity(probes, brief)
            if owner is session:
                gated = scores[late & admitted[rows]]
            else:
                gated = back_end.similarity(
                    probes[corpus.disjoint[rows] & admitted[rows]], thorough
                )
            who = people.index(owner.person), people.index(session.person)
            pairings.append(_Pairing(*who, scores[late], gated))
    return pairings


def _measurable(pairings: list[_Pairing]) -> list[_Pairing]:
    """Fall back on ungated windows for an activity that the gate seldom lets through."""
    own = [pairing for pairing in pairings if pairing.enrolled == pairing.probed]
    gated, probes = sum(len(p.gated) for p in own), sum(len(p.probes) for p in own)
    if gated >= _MIN_GATED_SHARE * probes:
        return pairings
    return [replace(pairing, gated=pairing.probes) for pairing in pairings]


def _trials(pairings: Iterable[_Pairing], windows: int, *, gated: bool) -> Trials:
    """A trial for each run of `windows`. A shorter pairing gives one: the safe side."""
    parts = []
    for pairing in pairings:
        if len(scores := pairing.gated if gated else pairing.probes):
            probes = fused(runs(scores, min(windows, len(scores))))
            parts.append(Trials.between(pairing.enrolled, pairing.probed, probes))
    return Trials.joined(parts)


def fit_line(trials: Trials) -> tuple[float, float]:
    """The slope and offset that turn scores into log-likelihood ratios."""
    spread = trials.score.std()
    fit = LogisticRegression(class_weight="balanced")
    fit.fit(trials.score[:, None] / spread, trials.enrolled == trials.probed)
    # A falling line would turn the decision round, so chance-level data gets a flat one.
    return max(float(fit.coef_[0, 0] / spread), 1e-3), float(fit.intercept_[0])


def _rescaled(pairings: list[_Pairing], slope: float, offset: float) -> list[_Pairing]:
    return [
        replace(
            pairing, probes=slope * pairing.probes + offset, gated=slope * pairing.gated + offset
        )
        for pairing in pairings
    ]


def _lowest_rates(pairings: Mapping[str, list[_Pairing]]) -> tuple[float, float]:
    """Windows are not independent trials: count pairs of people, and people, per activity."""
    cells = {(name, p.enrolled, p.probed) for name, found in pairings.items() for p in found}
    impostors = [cell[1:] for cell in cells if cell[1] != cell[2]]
    far = max(ERRORS_NEEDED / len(impostors), 1 / len(set(impostors)))
    frr = ERRORS_NEEDED / (len(cells) - len(impostors))
    far, frr = (min(float(np.ceil(rate * 1e4)) / 1e4, HIGHEST_RATE) for rate in (far, frr))
    return far, frr


def _tables(
    pairings: Mapping[str, list[_Pairing]], lowest_far: float, lowest_frr: float, people: int
) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    far, frr, equal = [], [], []
    for windows in WINDOW_COUNTS:
        trials = {name: _trials(found, windows, gated=True) for name, found in pairings.items()}
        genuine = {name: part.genuine for name, part in trials.items()}
        impostor = {name: part.impostor for name, part in trials.items()}
        far.append(exceeded_at(impostor, rate_grid(lowest_far), people))
        frr.append(missed_at(genuine, rate_grid(lowest_frr), people))
        curves = {name: ScoreCurve(genuine[name].score, impostor[name].score) for name in trials}
        equal.append({name: curve.equal_error()[1] for name, curve in curves.items()})

    def table(columns: Sequence[Mapping[str, object]], name: str) -> np.ndarray:
        return np.array([column[name] for column in columns]).T

    return {name: (table(far, name), table(frr, name), table(equal, name)) for name in pairings}


def _correlation(pairings: Mapping[str, list[_Pairing]]) -> float:
    """Solved from the slope that calibrates the longest probes' fused scores."""
    everything, windows = [p for found in pairings.values() for p in found], WINDOW_COUNTS[-1]
    independent, _ = fit_line(_trials(everything, windows, gated=False))
    return float(np.clip((windows / independent - 1) / (windows - 1), 0, 1))
