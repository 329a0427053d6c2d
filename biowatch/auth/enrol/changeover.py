"""Build the newest model's templates for a user who is still on an earlier model."""

from collections.abc import Sequence
from dataclasses import replace

from biowatch.auth.enrol.growth import Growth, grow
from biowatch.auth.policy import Policy
from biowatch.auth.store.wearer import Wearer
from biowatch.auth.templates import Templates, channels_of
from biowatch.causes import Cause, Reason
from biowatch.recording import Recording
from enrollment import Snapshot


def grow_newest(
    wearer: Wearer[Snapshot],
    existing: Templates,
    recordings: Sequence[Recording],
    policy: Policy,
    *,
    skipped: Sequence[Reason],
    activity: str | None = None,
) -> Growth | None:
    """Grow the newest model's `existing` templates, given what the user's own model `skipped`."""
    newest = wearer.newest
    # A change that rests on the other wrist alone would cost the user the wrist that they enrolled.
    is_moved = any(each.cause in (Cause.OTHER_WRIST, Cause.TURNED_CASE) for each in skipped)
    if wearer.model_id == newest.id or is_moved:
        return None
    view = wearer.on(newest.id)
    # The same sensors as before, so that the change asks nothing new of a probe.
    part = newest.for_channels(channels_of(view.enrolled() or wearer.enrolled()))
    if activity is not None and activity not in policy.admitted(part.calibration):
        return None
    if part.matcher.channels == 6 and any(each.gyro is None for each in recordings):
        return None
    existing, learned = with_mountings_of(view.enrolled(), existing), view.learned_motion()
    return grow(newest, recordings, policy, existing, learned, part.matcher.channels, activity)


def with_mountings_of(anchors: Templates, templates: Templates) -> Templates:
    """An empty anchor gives new motion its mounting and none of its weight."""
    return Templates([*(replace(each, seconds=0.0) for each in anchors.each), *templates.each])
