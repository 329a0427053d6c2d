"""Change a wearer's stored templates: by enrolment, or by adaptation to confirmed motion."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from biowatch.auth.enrol.intake import Intake, take_in
from biowatch.auth.enrol.selection import FULL_ENROLMENT_S, MIN_ENROLMENT_S, gather, ready
from biowatch.auth.enrol.status import Enrolment, enrolment_of
from biowatch.auth.policy import Policy
from biowatch.auth.replay.history import ReplayHistory
from biowatch.auth.store.registry import Registry
from biowatch.auth.store.wearer import Wearer
from biowatch.auth.verify.decision import Outcome
from biowatch.auth.verify.probe import INCOMPLETE, channels_of
from biowatch.auth.verify.scoring import decide, weigh
from biowatch.errors import InputError, UnknownUserError
from biowatch.matching.model import Model
from biowatch.matching.template import Template
from biowatch.recording import Recording
from enrollment import Snapshot

Mode = Literal["new", "add", "replace"]

# Older confirmed motion fades, so that an adaptation keeps following the wearer.
_ADAPTATION_MEMORY_S = 300.0


@dataclass(frozen=True)
class _Plan:
    templates: Mapping[str, Template]
    intake: Intake
    learned: ReplayHistory
    skipped: tuple[str, ...]


def enrol(
    registry: Registry,
    user: str,
    recordings: Sequence[Recording],
    activity: str | None,
    mode: Mode,
    policy: Policy,
) -> Enrolment:
    # Planned before the transaction, which would make the store and hold up other users.
    try:
        seen = registry.read(user)
    except UnknownUserError:
        seen = None
    plan = _plan(registry.model, seen, recordings, activity, mode, policy)
    with registry.hold(user, create=True) as wearer:
        current = None if wearer.records.is_new else wearer
        if (current or seen) and not (seen and wearer.has_same_templates(seen)):
            plan = _plan(registry.model, current, recordings, activity, mode, policy)
        if mode == "replace":
            wearer.drop_enrolment()
        wearer.put_templates(plan.templates)
        wearer.put_learned_motion(plan.intake.added_to(plan.learned, enrolment=True))
        wearer.put_replay_history(plan.intake.added_to(wearer.replay_history(), enrolment=True))
        wearer.records.record("enrolled", mode=mode, activities=len(plan.templates))
        return enrolment_of(wearer, registry.now_s(), plan.skipped)


def adapt(
    registry: Registry, user: str, recordings: Sequence[Recording], policy: Policy
) -> Enrolment:
    with registry.hold(user) as wearer:
        model, learned = wearer.model, wearer.learned_motion()
        if not (anchors := ready(wearer.require_enrolled())):
            raise InputError(INCOMPLETE)
        intake = take_in(model, recordings, channels_of(anchors), learned)
        _require_resemblance(model, anchors, intake, policy)
        # An empty anchor gives the new motion the enrolment's placement and none of its weight.
        recent = {name: replace(anchor, seconds=0.0) for name, anchor in anchors.items()}
        for name, template in (adaptation := wearer.adaptation()).items():
            recent[name] = replace(template, seconds=min(template.seconds, _ADAPTATION_MEMORY_S))
        gathered = gather(model, intake.surveys, policy, existing=recent)
        grown = {name: t for name, t in gathered.templates.items() if name in anchors}
        unenrolled = (f"{name} is not enrolled" for name in gathered.templates if name not in grown)
        skipped = (*intake.skipped, *gathered.skipped, *unenrolled)
        if not grown:
            raise InputError(f"Nothing to adapt to: {'; '.join(skipped)}. Give other motion.")
        wearer.put_adaptation(adaptation | grown)
        wearer.put_learned_motion(intake.added_to(learned, enrolment=False))
        wearer.put_replay_history(intake.added_to(wearer.replay_history(), enrolment=False))
        wearer.records.record("adapted", activities=len(grown))
        return enrolment_of(wearer, registry.now_s(), skipped)


def _plan(
    model: Model,
    wearer: Wearer[Snapshot] | None,
    recordings: Sequence[Recording],
    activity: str | None,
    mode: Mode,
    policy: Policy,
) -> _Plan:
    if wearer and mode == "new":
        raise InputError(
            "That user is already enrolled. Add to the enrolment (--add, add=True), "
            "or replace it (--replace, replace=True)."
        )
    existing: dict[str, Template] = {}
    learned = ReplayHistory()
    if wearer and mode == "add":
        model, existing, learned = wearer.model, wearer.enrolled(), wearer.learned_motion()
    intake = take_in(model, recordings, channels_of(existing) if existing else None, learned)
    gathered = gather(model, intake.surveys, policy, activity=activity, existing=existing)
    skipped = (*intake.skipped, *gathered.skipped)
    if not gathered.templates:
        raise InputError(
            f"Nothing could be enrolled: {'; '.join(skipped)}. "
            f"Record {FULL_ENROLMENT_S:.0f} s of one steady activity, such as walking."
        )
    if wearer and mode == "replace" and not gathered.ready and ready(wearer.enrolled()):
        raise InputError(
            f"The enrolment was kept, because no activity has {MIN_ENROLMENT_S:.0f} s of usable "
            "motion to replace it with. Record for longer."
        )
    return _Plan(gathered.templates, intake, learned, skipped)


def _require_resemblance(
    model: Model, anchors: Mapping[str, Template], intake: Intake, policy: Policy
) -> None:
    """Judge against the enrolment alone, so that small steps cannot lead to another person.

    The equal error point lets drifted motion in that the policy's own threshold rejects.
    """
    lenient = replace(policy, far=None, frr=None, eer=True)
    for survey in intake.surveys:
        evidence = weigh(model, anchors, survey, lenient)
        for activity in {item.activity for item in evidence if item.score is not None}:
            own = [item for item in evidence if item.shares and item.activity == activity]
            if decide(own, survey.model.calibration, lenient).outcome != Outcome.ACCEPT:
                raise InputError(
                    f"The {activity} is too unlike the enrolment to adapt to. If it is the "
                    "wearer's, add it to the enrolment or replace that."
                )
