"""The bodies of answers, and what a key that sees no scores gets of them."""

from dataclasses import asdict
from typing import Any, Literal, NotRequired, cast

from typing_extensions import TypedDict  # Pydantic needs this one before Python 3.12.

from biowatch.auth.enrol.status import Enrolment
from biowatch.auth.identify.ranking import Identification
from biowatch.auth.monitor.detector import State
from biowatch.auth.monitor.session import MonitorStatus
from biowatch.auth.verify.decision import Decision, Outcome
from biowatch.causes import INPUT_CAUSES, Cause
from biowatch.service.http.access import Caller

# The full reasons tell a replay from a mismatch, and a near miss from a wide one.
_PLAIN_REASONS = {
    Outcome.ACCEPT.value: "The motion matches the enrolled wearer.",
    Outcome.REJECT.value: "The motion was not accepted.",
    State.PENDING.value: "There is not enough recent evidence. Keep sending motion.",
    State.TRUSTED.value: "Recent evidence supports the enrolled wearer.",
    State.STEP_UP.value: "Ask for another factor.",
}


class DecisionAnswer(TypedDict):
    """Let a wearer in only on `accept`. The optional fields are for keys that administer."""

    outcome: Outcome
    reason: str
    cause: Cause | None
    locked_for_s: float
    score: NotRequired[float | None]
    threshold: NotRequired[float | None]
    windows: NotRequired[int]
    activities: NotRequired[list[str]]


class MonitorAnswer(TypedDict):
    """Rely only on `trusted`. `suspicion` is for keys that administer."""

    monitor: str
    state: State
    reason: str
    cause: Cause | None
    locked_for_s: float
    evidence_age_s: float | None
    suspicion: NotRequired[float | None]


class ActivityAnswer(TypedDict):
    seconds: float
    to_minimum_s: float
    to_full_s: float
    adapted_s: float


class EnrolmentAnswer(TypedDict):
    """The user can be verified once `ready` is true."""

    ready: bool
    activities: dict[str, ActivityAnswer]
    gyroscope: bool
    model_id: str
    model_name: str
    to_change_s: dict[str, float]
    device: str | None
    other_models: list[str]
    rejections: int
    locked_for_s: float
    skipped: list[str]
    skipped_causes: list[Cause]


class CandidateAnswer(TypedDict):
    user: str
    score: float
    threshold: float


class IdentificationAnswer(TypedDict):
    """This is no authentication: it ignores locks and replays."""

    outcome: Outcome
    user: str | None
    reason: str
    ranking: list[CandidateAnswer]


class PushAnswer(TypedDict):
    """What became of one of Sensor Logger's messages."""

    phase: Literal["ignored", "enrolling", "enrolled", "monitoring"]
    detail: str
    enrolment: NotRequired[EnrolmentAnswer]
    status: NotRequired[MonitorAnswer]


class ExportAnswer(TypedDict):
    """Biometric data in the clear."""

    format: str
    version: int
    user: str
    templates: list[dict[str, Any]]
    states: list[dict[str, Any]]
    items: list[dict[str, Any]]
    fleet_share: str | None
    api_keys: list[dict[str, Any]]
    audit: list[dict[str, Any]]


class HealthAnswer(TypedDict):
    status: Literal["ok"]


def of_decision(decision: Decision, caller: Caller) -> DecisionAnswer:
    if not caller.sees_scores:
        reason = _PLAIN_REASONS.get(decision.outcome, decision.reason)
        return {
            "outcome": decision.outcome,
            "reason": reason,
            "cause": _plain(decision.cause),
            "locked_for_s": decision.locked_for_s,
        }
    return cast(DecisionAnswer, asdict(decision))


def of_monitor(monitor_id: str, status: MonitorStatus, caller: Caller) -> MonitorAnswer:
    answer = cast(MonitorAnswer, {"monitor": monitor_id, **asdict(status)})
    if not caller.sees_scores:
        del answer["suspicion"]
        answer["reason"] = _PLAIN_REASONS.get(status.state, status.reason)
        answer["cause"] = _plain(status.cause)
    return answer


def _plain(cause: Cause | None) -> Cause | None:
    """The cause, if it tells no more about the user than the outcome does."""
    return cause if cause in INPUT_CAUSES or cause == Cause.LOCKED else None


def of_enrolment(enrolment: Enrolment) -> EnrolmentAnswer:
    return cast(EnrolmentAnswer, asdict(enrolment))


def of_identification(found: Identification, top: int) -> IdentificationAnswer:
    ranking = [cast(CandidateAnswer, asdict(each)) for each in found.ranking[:top]]
    return {
        "outcome": found.outcome,
        "user": found.user,
        "reason": found.reason,
        "ranking": ranking,
    }
