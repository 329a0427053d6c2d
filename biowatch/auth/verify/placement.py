"""Tell a rejected wearer that the watch is worn in another way than at enrolment."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from biowatch.auth.verify.scoring import Evidence
from biowatch.causes import Cause, Reason
from biowatch.matching.analysis import Analysis
from biowatch.matching.template import Template
from biowatch.preprocessing.placement import Placement, describe_change, is_replaced


def placement_change(
    templates: Mapping[str, Template], analysis: Analysis, evidence: Sequence[Evidence]
) -> Placement:
    """What clearly differs between how the watch is worn now and at enrolment.

    It is judged from the kind of motion alone. The probe is never scored in another placement,
    which would give an impostor four tries and a hint of which one came close.
    """
    scored = [(row, item.activity) for row, item in enumerate(evidence) if item.score is not None]
    if not scored:
        return Placement.USUAL
    activity = Counter(name for _, name in scored).most_common(1)[0][0]
    rows = np.array([row for row, name in scored if name == activity])
    template, now = templates[activity], analysis.features.clear_mounting(activity, rows)
    if now is None or not template.placement_is_clear or not is_replaced(now, template.mounting):
        return Placement.USUAL
    return Placement(now ^ template.mounting)


def change_reason(change: Placement) -> Reason:
    cause = Cause.OTHER_WRIST if Placement.OTHER_WRIST in change else Cause.TURNED_CASE
    return Reason(cause, describe_change(change))


def with_placement(
    mismatch: Reason,
    templates: Mapping[str, Template],
    analysis: Analysis,
    evidence: Sequence[Evidence],
) -> Reason:
    """The reason for a mismatch, which is the placement if the watch is worn in another way."""
    if not (change := placement_change(templates, analysis, evidence)):
        return mismatch
    hint = change_reason(change)
    return Reason(hint.cause, f"{mismatch} {hint.text.capitalize()}.")
