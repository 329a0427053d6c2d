"""Thresholds that allow for having measured few people."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from biowatch.metrics.resampling import person_weights
from biowatch.training.trials import Trials

# The share of resampled sets of people in which a threshold must hold its rate.
CONFIDENCE = 0.8
_DRAWS = 100
_WORST_FACTOR = 2


def exceeded_at(
    trials: Mapping[str, Trials], rates: NDArray[np.float64], people: int
) -> dict[str, NDArray[np.float64]]:
    """For each activity, the scores that at most `rates` of new people's trials should reach.

    One activity has too few pairs of people to show its tail. So each is standardised by its own
    mean and deviation, and they share one tail, taken at an upper confidence bound. Each then
    moves by half of what its own tail differs from the shared one.
    """
    moments = {name: (part.score.mean(), part.score.std() + 1e-9) for name, part in trials.items()}
    standard = {
        name: replace(part, score=(part.score - moments[name][0]) / moments[name][1])
        for name, part in trials.items()
    }
    pooled = Trials.joined(list(standard.values()))
    order = np.argsort(-pooled.score)

    def tail(weights: NDArray[np.float64]) -> NDArray[np.float64]:
        share = np.cumsum(pooled.weights(weights)[order])
        return np.asarray(pooled.score[order[np.searchsorted(share, rates * share[-1])]])

    bound = np.quantile([tail(w) for w in person_weights(people, _DRAWS)], CONFIDENCE, axis=0)
    typical = tail(np.ones(people))
    thresholds = {}
    for name, (mean, deviation) in moments.items():
        longer = np.quantile(standard[name].score, 1 - rates) - typical
        # Noise in an activity's own tail must not make a higher rate ask for a higher score.
        standardised = np.maximum.accumulate((bound + longer / 2)[::-1])[::-1]
        thresholds[name] = mean + deviation * standardised
    return thresholds


def with_allowance(
    thresholds: Mapping[str, NDArray[np.float64]],
    deviations: Mapping[str, float],
    left_out: Mapping[str, Sequence[NDArray[np.float64]]],
    rates: NDArray[np.float64],
) -> dict[str, NDArray[np.float64]]:
    """`thresholds`, raised for the impostor scores of each activity's `left_out` studies.

    A rate must hold on average over those studies, and may at most double in any one. Few
    studies can miss a need, and some activities have none. So each rises by at least as many of its
    own `deviations` as the median activity does.
    """
    allowances = {}
    for name, studies in left_out.items():
        scores = np.concatenate(studies)
        weights = np.concatenate([np.full(len(own), 1 / len(own)) for own in studies])
        needed = [np.quantile(own, np.maximum(1 - _WORST_FACTOR * rates, 0)) for own in studies]
        needed.append(np.quantile(scores, 1 - rates, weights=weights, method="inverted_cdf"))
        allowances[name] = (
            np.maximum(np.max(needed, axis=0) - thresholds[name], 0) / deviations[name]
        )
    usual = np.median(list(allowances.values()) or [0], axis=0)
    raised = {
        name: own + np.maximum(allowances.get(name, 0), usual) * deviations[name]
        for name, own in thresholds.items()
    }
    return {name: np.maximum.accumulate(own[::-1])[::-1] for name, own in raised.items()}


def missed_at(
    trials: Mapping[str, Trials], rates: NDArray[np.float64], people: int
) -> dict[str, NDArray[np.float64]]:
    """As `exceeded_at`, for the scores that at most `rates` of trials should fall below."""
    negated = {name: replace(part, score=-part.score) for name, part in trials.items()}
    return {name: -scores for name, scores in exceeded_at(negated, rates, people).items()}
