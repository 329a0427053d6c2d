"""The verifier's answer."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NoReturn


class Outcome(StrEnum):
    """Only `accept` lets a wearer in. `inconclusive` means that no window could be scored."""

    ACCEPT = "accept"
    REJECT = "reject"
    INCONCLUSIVE = "inconclusive"
    LOCKED = "locked"


@dataclass(frozen=True)
class Decision:
    """An `outcome` and its `reason`.

    `score` is the natural log-likelihood ratio of the `windows` that were scored, which showed
    `activities`. A probe is accepted if it reaches `threshold`. Both are None if no window was,
    and for a replay.
    """

    outcome: Outcome
    reason: str
    score: float | None = None
    threshold: float | None = None
    windows: int = 0
    activities: tuple[str, ...] = ()

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "A Decision is neither true nor false. Test `decision.outcome == Outcome.ACCEPT`."
        )
