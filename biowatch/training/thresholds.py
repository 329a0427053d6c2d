"""Thresholds that allow for having measured few people."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from biowatch.metrics.resampling import person_weights
from biowatch.training.trials import Trials

# The share of resampled sets of people in which a threshold must hold its rate.
CONFIDENCE = 0.8
_DRAWS = 100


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
    trials: Mapping[str, Trials],
    left_out: Iterable[Mapping[str, Trials]],
    rates: NDArray[np.float64],
) -> dict[str, NDArray[np.float64]]:
    """The `thresholds` of `trials`, raised until `rates` hold in each `left_out` study too.

    All activities rise by the same number of their own deviations. So one that only a single study
    has takes over the allowance that the others needed.
    """
    deviations = {name: part.score.std() + 1e-9 for name, part in trials.items()}
    allowance = np.zeros(len(rates))
    for study in left_out:
        excess = np.concatenate(
            [(part.score[:, None] - thresholds[a]) / deviations[a] for a, part in study.items()]
        )
        if len(excess):
            needed = [np.quantile(own, 1 - rate) for own, rate in zip(excess.T, rates, strict=True)]
            allowance = np.maximum(allowance, needed)
    raised = {name: own + allowance * deviations[name] for name, own in thresholds.items()}
    return {name: np.maximum.accumulate(own[::-1])[::-1] for name, own in raised.items()}


def missed_at(
    trials: Mapping[str, Trials], rates: NDArray[np.float64], people: int
) -> dict[str, NDArray[np.float64]]:
    """As `exceeded_at`, for the scores that at most `rates` of trials should fall below."""
    negated = {name: replace(part, score=-part.score) for name, part in trials.items()}
    return {name: -scores for name, scores in exceeded_at(negated, rates, people).items()}
