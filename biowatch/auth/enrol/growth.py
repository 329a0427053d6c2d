"""`Growth`: what some recordings add to one model's templates, before anything is stored."""

from collections.abc import Sequence
from dataclasses import dataclass

from biowatch.auth.enrol.intake import Intake, take_in
from biowatch.auth.enrol.selection import gather
from biowatch.auth.policy import Policy
from biowatch.auth.replay.history import ReplayHistory
from biowatch.auth.templates import Templates
from biowatch.causes import Reason
from biowatch.matching.model import Model
from biowatch.recording import Recording


@dataclass(frozen=True)
class Growth:
    """The `templates` that are new or grew. `learned` is the motion that they held before."""

    model_id: str
    templates: Templates
    intake: Intake
    learned: ReplayHistory
    skipped: tuple[Reason, ...]


def grow(
    model: Model,
    recordings: Sequence[Recording],
    policy: Policy,
    existing: Templates,
    learned: ReplayHistory,
    channels: int | None,
    activity: str | None = None,
) -> Growth:
    intake = take_in(model, recordings, channels, learned)
    gathered = gather(model, intake.analyses, policy, activity=activity, existing=existing)
    skipped = *intake.skipped, *gathered.skipped
    return Growth(model.id, gathered.templates, intake, learned, skipped)
