"""The headline protocol, from folds to one result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from biowatch.auth.policy import Policy
from biowatch.errors import InputError
from biowatch.evaluation.verification.end_to_end import EndToEnd, end_to_end
from biowatch.evaluation.verification.folds import Fold
from biowatch.evaluation.verification.recognition import RecognitionRates, recognition_rates
from biowatch.evaluation.verification.ungated import (
    Comparison,
    MatchingRates,
    active,
    compare,
    matching_rates,
    per_activity,
)
from biowatch.matching.activities import PASSIVE


@dataclass(frozen=True)
class Evaluation:
    """`headline` is over the active activities. FAR and FRR are at a target FAR of `far`."""

    people: int
    models: tuple[str, ...]
    far: float
    headline: MatchingRates
    activities: Mapping[str, MatchingRates]
    end_to_end: EndToEnd
    gate: RecognitionRates


def evaluate(folds: Sequence[Fold], policy: Policy) -> tuple[Evaluation, list[Comparison]]:
    """The result, and the ungated scores behind its EERs."""
    if not all(fold.sessions.keys() - PASSIVE for fold in folds):
        known = ", ".join(sorted(set(folds[0].model.activities) - PASSIVE))
        raise InputError(
            "There is nothing to compare. At least two test people must each do one of the "
            f"model's activities {folds[0].plan.requirement}: {known}."
        )
    people, point = len(folds[0].everybody), policy.operating_point
    comparisons = [item for fold in folds for item in compare(fold, point)]
    evaluation = Evaluation(
        people=people,
        models=tuple(fold.model.id for fold in folds),
        far=point.rate,
        headline=matching_rates(active(comparisons), people),
        activities=per_activity(comparisons, people),
        end_to_end=end_to_end(folds, policy),
        gate=recognition_rates(folds),
    )
    return evaluation, comparisons


def supported_policy(folds: Sequence[Fold]) -> Policy:
    """The default policy, at a higher FAR where the models' few people support no lower one."""
    default = Policy()
    lowest = [
        fold.model.for_channels(fold.corpus.channels).calibration.lowest_far for fold in folds
    ]
    return replace(default, far=max(default.operating_point.rate, *lowest))
