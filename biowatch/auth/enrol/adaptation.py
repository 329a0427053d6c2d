"""Move a wearer's templates a bounded way towards motion that another factor confirmed."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from biowatch.auth.enrol.changeover import grow_newest, with_mountings_of
from biowatch.auth.enrol.growth import grow
from biowatch.auth.enrol.intake import Intake
from biowatch.auth.enrol.status import Enrolment, enrolment_of, main_cause
from biowatch.auth.policy import Policy
from biowatch.auth.store.registry import Registry
from biowatch.auth.store.wearer import HeldWearer
from biowatch.auth.templates import (
    INCOMPLETE,
    Templates,
    channels_of,
    ready,
    slot_of,
)
from biowatch.auth.verify.decision import Outcome, decide
from biowatch.auth.verify.scoring import gate_and_score
from biowatch.causes import Cause, Reason
from biowatch.errors import InputError
from biowatch.matching.model import Model
from biowatch.matching.template import Template
from biowatch.recording import Recording

# Older confirmed motion fades, so that an adaptation keeps following the wearer.
_ADAPTATION_MEMORY_S = 300.0


def adapt(
    registry: Registry, user: str, recordings: Sequence[Recording], policy: Policy
) -> Enrolment:
    with registry.hold(user) as wearer:
        model, learned = wearer.model, wearer.learned_motion()
        if not (anchors := ready(wearer.require_enrolled())):
            raise InputError(INCOMPLETE, cause=Cause.ENROLMENT_INCOMPLETE)
        adaptation = Templates(
            replace(each, seconds=min(each.seconds, _ADAPTATION_MEMORY_S))
            for each in wearer.adaptation().each
        )
        recent = with_mountings_of(anchors, adaptation)
        growth = grow(model, recordings, policy, recent, learned, channels_of(anchors))
        _require_resemblance(model, anchors, growth.intake, policy)
        grown = Templates(each for each in growth.templates.each if anchors.at(slot_of(each)))
        unenrolled = (
            Reason(Cause.ACTIVITY_NOT_ENROLLED, f"{name} is not enrolled")
            for name in growth.templates
            if name not in grown
        )
        skipped = (*growth.skipped, *unenrolled)
        if not grown:
            raise InputError(
                f"Nothing to adapt to: {'; '.join(map(str, skipped))}. Give other motion.",
                cause=main_cause(skipped),
            )
        wearer.put_adaptation(grown.each)
        wearer.put_learned_motion(growth.intake.added_to(learned, enrolment=False))
        wearer.put_replay_history(growth.intake.added_to(wearer.replay_history(), enrolment=False))
        _build_newest(wearer, recordings, policy, grown, skipped)
        wearer.records.record("adapted", activities=len(grown))
        return enrolment_of(wearer, registry.now_s(), skipped)


def _build_newest(
    wearer: HeldWearer,
    recordings: Sequence[Recording],
    policy: Policy,
    resembling: Collection[str],
    skipped: Sequence[Reason],
) -> None:
    """Only for the activities in which the user's own model found the motion `resembling`."""
    view = wearer.on(wearer.newest.id)
    growth = grow_newest(wearer, view.built(), recordings, policy, skipped=skipped)
    if growth and (built := [t for t in growth.templates.each if t.activity in resembling]):
        view.put_built(built)
        view.put_learned_motion(growth.intake.added_to(growth.learned, enrolment=False))


def _require_resemblance(
    model: Model, anchors: Mapping[str, Template], intake: Intake, policy: Policy
) -> None:
    """Judge against the enrolment alone, so that small steps cannot lead to another person.

    The equal error point lets drifted motion in that the policy's own threshold rejects.
    """
    lenient = replace(policy, far=None, frr=None, eer=True)
    for analysis in intake.analyses:
        evidence = gate_and_score(model, anchors, analysis, lenient)
        for activity in {item.activity for item in evidence if item.score is not None}:
            own = [item for item in evidence if item.shares and item.activity == activity]
            if decide(own, analysis.model.calibration, lenient).outcome != Outcome.ACCEPT:
                raise InputError(
                    f"The {activity} is too unlike the enrolment to adapt to. If it is the "
                    "wearer's, add it to the enrolment or replace that.",
                    cause=Cause.MISMATCH,
                )
