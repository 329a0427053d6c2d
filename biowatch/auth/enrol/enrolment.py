"""Make, grow or replace a wearer's stored templates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from biowatch.auth.enrol.intake import Intake, take_in
from biowatch.auth.enrol.selection import gather
from biowatch.auth.enrol.status import Enrolment, enrolment_of, main_cause
from biowatch.auth.policy import Policy
from biowatch.auth.replay.history import ReplayHistory
from biowatch.auth.store.registry import Registry
from biowatch.auth.store.wearer import Wearer
from biowatch.auth.templates import (
    FULL_ENROLMENT_S,
    MIN_ENROLMENT_S,
    channels_of,
    ready,
)
from biowatch.causes import Cause, Reason
from biowatch.errors import InputError, UnknownUserError
from biowatch.matching.model import Model
from biowatch.matching.template import Template
from biowatch.recording import Recording
from enrollment import Snapshot

Mode = Literal["new", "add", "replace"]


@dataclass(frozen=True)
class _Plan:
    templates: Mapping[str, Template]
    intake: Intake
    learned: ReplayHistory
    skipped: tuple[Reason, ...]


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
    gathered = gather(model, intake.analyses, policy, activity=activity, existing=existing)
    skipped = (*intake.skipped, *gathered.skipped)
    if not gathered.templates:
        raise InputError(
            f"Nothing could be enrolled: {'; '.join(map(str, skipped))}. "
            f"Record {FULL_ENROLMENT_S:.0f} s of one steady activity, such as walking.",
            cause=main_cause(skipped),
        )
    if wearer and mode == "replace" and not gathered.ready and ready(wearer.enrolled()):
        raise InputError(
            f"The enrolment was kept, because no activity has {MIN_ENROLMENT_S:.0f} s of usable "
            "motion to replace it with. Record for longer.",
            cause=Cause.TOO_SHORT,
        )
    return _Plan(gathered.templates, intake, learned, skipped)
