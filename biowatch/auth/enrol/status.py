"""`Enrolment`: how far a user's enrolment has come."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from biowatch.auth.store.wearer import Wearer
from biowatch.auth.templates import FULL_ENROLMENT_S, MIN_ENROLMENT_S, channels_of, ready
from biowatch.causes import Cause, Reason
from biowatch.matching.bundle import model_name
from enrollment import Snapshot


@dataclass(frozen=True)
class ActivityProgress:
    """The usable `seconds` of one activity, and how many more reach the minimum and a minute.

    `adapted_s` is the confirmed motion that the template has adapted to since.
    """

    seconds: float
    to_minimum_s: float
    to_full_s: float
    adapted_s: float


@dataclass(frozen=True)
class Enrolment:
    """A user's enrolment with one model. They can be verified once it is `ready`.

    `other_models` have templates of the user too. `skipped` says why motion was left out, in the
    report of `enroll` or `adapt`, and `skipped_causes` has the `Cause` of each.

    A user on an earlier bundled model changes to the default one once it has the further seconds
    of each activity in `to_change_s`. `model_name` is a bundled model's name, or else the id.
    """

    ready: bool
    activities: Mapping[str, ActivityProgress]
    gyroscope: bool
    model_id: str
    other_models: tuple[str, ...]
    rejections: int
    locked_for_s: float
    skipped: tuple[str, ...] = ()
    skipped_causes: tuple[Cause, ...] = ()
    model_name: str = ""
    to_change_s: Mapping[str, float] = field(default_factory=dict)
    device: str | None = None


def enrolment_of(
    wearer: Wearer[Snapshot], now_s: float, skipped: tuple[Reason, ...] = ()
) -> Enrolment:
    templates, adaptation, lockout = wearer.enrolled(), wearer.adaptation(), wearer.lockout()
    activities = {
        name: ActivityProgress(
            seconds=round(template.seconds, 1),
            to_minimum_s=round(max(MIN_ENROLMENT_S - template.seconds, 0.0), 1),
            to_full_s=round(max(FULL_ENROLMENT_S - template.seconds, 0.0), 1),
            adapted_s=round(adaptation[name].seconds, 1) if name in adaptation else 0.0,
        )
        for name, template in sorted(templates.items(), key=lambda t: (-t[1].seconds, t[0]))
    }
    return Enrolment(
        ready=bool(ready(templates)),
        activities=activities,
        gyroscope=bool(templates) and channels_of(templates) == 6,
        model_id=wearer.model_id,
        other_models=tuple(sorted(wearer.model_ids - {wearer.model_id})),
        rejections=lockout.rejections,
        locked_for_s=lockout.remaining_s(now_s),
        model_name=model_name(wearer.model_id),
        to_change_s=_to_change_s(wearer),
        device=wearer.device(),
        skipped=tuple(reason.text for reason in skipped),
        skipped_causes=tuple(reason.cause for reason in skipped),
    )


def _to_change_s(wearer: Wearer[Snapshot]) -> dict[str, float]:
    if wearer.model_id == wearer.newest.id:
        return {}
    own, newer = wearer.enrolled(), wearer.on(wearer.newest.id).enrolled()
    missing = {
        name: round(MIN_ENROLMENT_S - (newer[name].seconds if name in newer else 0.0), 1)
        for name in ready(own) or own
    }
    return {name: seconds for name, seconds in missing.items() if seconds > 0}


def main_cause(skipped: tuple[Reason, ...]) -> Cause | None:
    """Why nothing was left to learn from. Some notes cost no motion."""
    notes = Cause.GYROSCOPE_IGNORED, Cause.THRESHOLD_RAISED
    return next((each.cause for each in skipped if each.cause not in notes), None)
