"""Move a wearer's templates a bounded way towards motion that another factor confirmed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from biowatch.auth.enrol.intake import Intake, take_in
from biowatch.auth.enrol.selection import gather
from biowatch.auth.enrol.status import Enrolment, enrolment_of, main_cause
from biowatch.auth.policy import Policy
from biowatch.auth.store.registry import Registry
from biowatch.auth.templates import (
    INCOMPLETE,
    channels_of,
    ready,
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
        intake = take_in(model, recordings, channels_of(anchors), learned)
        _require_resemblance(model, anchors, intake, policy)
        # An empty anchor gives the new motion the enrolment's placement and none of its weight.
        recent = {name: replace(anchor, seconds=0.0) for name, anchor in anchors.items()}
        for name, template in (adaptation := wearer.adaptation()).items():
            recent[name] = replace(template, seconds=min(template.seconds, _ADAPTATION_MEMORY_S))
        gathered = gather(model, intake.analyses, policy, existing=recent)
        grown = {name: t for name, t in gathered.templates.items() if name in anchors}
        unenrolled = (
            Reason(Cause.ACTIVITY_NOT_ENROLLED, f"{name} is not enrolled")
            for name in gathered.templates
            if name not in grown
        )
        skipped = (*intake.skipped, *gathered.skipped, *unenrolled)
        if not grown:
            raise InputError(
                f"Nothing to adapt to: {'; '.join(map(str, skipped))}. Give other motion.",
                cause=main_cause(skipped),
            )
        wearer.put_adaptation(adaptation | grown)
        wearer.put_learned_motion(intake.added_to(learned, enrolment=False))
        wearer.put_replay_history(intake.added_to(wearer.replay_history(), enrolment=False))
        wearer.records.record("adapted", activities=len(grown))
        return enrolment_of(wearer, registry.now_s(), skipped)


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
