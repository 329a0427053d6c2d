"""`Cause`: a stable word for what a reason says in prose. docs/troubleshooting.md has remedies."""

from dataclasses import dataclass
from enum import StrEnum


class Cause(StrEnum):
    """A value keeps its meaning in later versions, which may add others."""

    # The motion that was sent.
    TOO_SHORT = "too_short"
    GAP = "gap"
    LOW_RATE = "low_rate"
    LATE = "late"
    CLOCK_RESTARTED = "clock_restarted"
    GYROSCOPE_SILENT = "gyroscope_silent"
    IMPLAUSIBLE = "implausible"
    OFF_WRIST = "off_wrist"
    STILL = "still"
    CLIPPED = "clipped"
    STUCK = "stuck"
    UNFAMILIAR_MOTION = "unfamiliar_motion"
    UNSUITABLE_ACTIVITY = "unsuitable_activity"
    ACTIVITY_NOT_ADMITTED = "activity_not_admitted"

    # The comparison with the user.
    MATCH = "match"
    WEAK_MATCH = "weak_match"
    MISMATCH = "mismatch"
    OTHER_WRIST = "other_wrist"
    TURNED_CASE = "turned_case"
    REPLAY = "replay"
    INVALID_SCORE = "invalid_score"
    ACTIVITY_NOT_ENROLLED = "activity_not_enrolled"
    ENROLMENT_INCOMPLETE = "enrolment_incomplete"
    UNKNOWN_USER = "unknown_user"
    LOCKED = "locked"

    # A monitor's session.
    WAITING = "waiting"
    CONFIRMED = "confirmed"
    EXPIRED = "expired"
    REVOKED = "revoked"
    STALE_STATE = "stale_state"
    INTERRUPTED = "interrupted"

    # Enrolment.
    ALREADY_ENROLLED = "already_enrolled"
    UNSTEADY = "unsteady"
    OTHER_ACTIVITY = "other_activity"
    GYROSCOPE_IGNORED = "gyroscope_ignored"
    UNLIKE_TRAINING = "unlike_training"
    THRESHOLD_RAISED = "threshold_raised"


# These follow from the motion, the model and the policy, and tell nothing about the user.
INPUT_CAUSES = frozenset(
    {
        Cause.TOO_SHORT,
        Cause.GAP,
        Cause.LOW_RATE,
        Cause.LATE,
        Cause.CLOCK_RESTARTED,
        Cause.GYROSCOPE_SILENT,
        Cause.IMPLAUSIBLE,
        Cause.OFF_WRIST,
        Cause.STILL,
        Cause.CLIPPED,
        Cause.STUCK,
        Cause.UNFAMILIAR_MOTION,
        Cause.UNSUITABLE_ACTIVITY,
        Cause.ACTIVITY_NOT_ADMITTED,
    }
)


@dataclass(frozen=True)
class Reason:
    """A `cause` for programs, and its `text` for people."""

    cause: Cause
    text: str

    def __str__(self) -> str:
        return self.text
