"""Make, grow or replace a wearer's stored templates."""

from collections.abc import Sequence
from typing import Literal

from biowatch.auth.enrol.changeover import grow_newest, with_mountings_of
from biowatch.auth.enrol.growth import Growth, grow
from biowatch.auth.enrol.status import Enrolment, enrolment_of, main_cause
from biowatch.auth.policy import Policy
from biowatch.auth.replay.history import ReplayHistory
from biowatch.auth.store.registry import Registry
from biowatch.auth.store.wearer import Wearer
from biowatch.auth.templates import (
    FULL_ENROLMENT_S,
    MIN_ENROLMENT_S,
    Templates,
    channels_of,
    ready,
)
from biowatch.causes import Cause, Reason
from biowatch.errors import InputError, UnknownUserError
from biowatch.matching.model import Model
from biowatch.recording import Recording
from enrollment import Snapshot

Mode = Literal["new", "add", "replace"]


def enrol(
    registry: Registry,
    user: str,
    recordings: Sequence[Recording],
    activity: str | None,
    mode: Mode,
    policy: Policy,
    device: str | None = None,
) -> Enrolment:
    # Planned before the transaction, which would make the store and hold up other users.
    try:
        seen = registry.read(user)
    except UnknownUserError:
        seen = None
    plan = _plan(registry.model, seen, recordings, activity, mode, policy)
    _check_verifiable(registry, seen if mode == "add" else None, plan[0], device, policy)
    with registry.hold(user, create=True) as wearer:
        current = None if wearer.records.is_new else wearer
        if (current or seen) and not (seen and wearer.has_same_templates(seen)):
            plan = _plan(registry.model, current, recordings, activity, mode, policy)
        if mode == "replace":
            wearer.drop_enrolment()
        for growth in plan:
            if not growth.templates:
                continue
            wearer.put_templates(growth.templates.each)
            learned = growth.intake.added_to(growth.learned, enrolment=True)
            wearer.on(growth.model_id).put_learned_motion(learned)
        # Each model takes in what it lacks, and the user's own has seen whatever the newest has.
        wearer.put_replay_history(plan[0].intake.added_to(wearer.replay_history(), enrolment=True))
        if device is not None:
            wearer.put_device(device)
        activities = {name for growth in plan for name in growth.templates}
        wearer.records.record("enrolled", mode=mode, activities=len(activities))
        return enrolment_of(wearer, registry.now_s(), _skipped(plan))


def _plan(
    newest: Model,
    wearer: Wearer[Snapshot] | None,
    recordings: Sequence[Recording],
    activity: str | None,
    mode: Mode,
    policy: Policy,
) -> list[Growth]:
    """The growth for the user's model, and then for the newest if that is another."""
    if wearer and mode == "new":
        raise InputError(
            "That user is already enrolled. Add to the enrolment (--add, add=True), "
            "or replace it (--replace, replace=True)."
        )
    if wearer and mode == "add":
        plan = _additions(wearer, recordings, activity, policy)
    else:
        plan = [grow(newest, recordings, policy, Templates(), ReplayHistory(), None, activity)]
    if not any(growth.templates for growth in plan):
        skipped = _skipped(plan)
        raise InputError(
            f"Nothing could be enrolled: {'; '.join(map(str, skipped))}. "
            f"Record {FULL_ENROLMENT_S:.0f} s of one steady activity, such as walking.",
            cause=main_cause(skipped),
        )
    if wearer and mode == "replace" and not ready(plan[0].templates) and ready(wearer.enrolled()):
        raise InputError(
            f"The enrolment was kept, because no activity has {MIN_ENROLMENT_S:.0f} s of usable "
            "motion to replace it with. Record for longer.",
            cause=Cause.TOO_SHORT,
        )
    return plan


def _check_verifiable(
    registry: Registry,
    added_to: Wearer[Snapshot] | None,
    growth: Growth,
    device: str | None,
    policy: Policy,
) -> None:
    if not growth.templates:
        return
    channels = channels_of(growth.templates)
    try:
        policy.check_wearer(registry.model.with_id(growth.model_id), channels)
    except InputError:
        # The fleet's calibration for this device may support what the model's own cannot.
        label = device or (added_to.device() if added_to else None)
        policy.check_wearer(registry.model_for(growth.model_id, label, registry.fleet()), channels)


def _additions(
    wearer: Wearer[Snapshot], recordings: Sequence[Recording], activity: str | None, policy: Policy
) -> list[Growth]:
    enrolled, learned = wearer.enrolled(), wearer.learned_motion()
    existing = with_mountings_of(enrolled, wearer.given())
    channels = channels_of(enrolled) if enrolled else None
    own = grow(wearer.model, recordings, policy, existing, learned, channels, activity)
    given = wearer.on(wearer.newest.id).given()
    newer = grow_newest(wearer, given, recordings, policy, skipped=own.skipped, activity=activity)
    return [own, newer] if newer else [own]


def _skipped(plan: Sequence[Growth]) -> tuple[Reason, ...]:
    return tuple(dict.fromkeys(reason for growth in plan for reason in growth.skipped))
