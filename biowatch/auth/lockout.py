"""`Lockout`: one user's count of failed attempts, which `verify` and all monitors share."""

import math
from dataclasses import dataclass, replace
from typing import Self

MAX_REJECTIONS = 5
FIRST_DELAY_S = 30.0
# About a year, which only `unlock` will end in practice.
_MAX_DOUBLINGS = 20


@dataclass(frozen=True)
class Lockout:
    """`rejections` and monitors' failed `probes` since the last success, and a lock's end.

    `monitored` of the rejections came from monitors.
    `revocations` only grows. A monitor that finds it changed gives up its trust, so it cannot
    miss a lock that came and went.
    """

    rejections: int = 0
    probes: int = 0
    until_s: float | None = None
    revocations: int = 0
    monitored: int = 0

    def remaining_s(self, now_s: float) -> float:
        return 0.0 if self.until_s is None else max(self.until_s - now_s, 0.0)

    def rejected(self, now_s: float, *, by_monitor: bool = False) -> Self:
        """The fifth rejection in a row locks, and each later one locks for twice as long."""
        counted = replace(
            self, rejections=self.rejections + 1, monitored=self.monitored + by_monitor
        )
        if counted.rejections < MAX_REJECTIONS:
            return counted
        doublings = min(counted.rejections - MAX_REJECTIONS, _MAX_DOUBLINGS)
        return replace(counted.revoked(), until_s=now_s + FIRST_DELAY_S * 2**doublings)

    def outlasts_another_factor(self, now_s: float) -> bool:
        """A monitor's rejection only asks for another factor, so passing one answers it."""
        return bool(self.remaining_s(now_s)) and self.monitored < self.rejections

    def probed(self) -> Self:
        return replace(self, probes=self.probes + 1)

    def revoked(self) -> Self:
        return replace(self, revocations=self.revocations + 1)

    def cleared(self) -> Self:
        return type(self)(revocations=self.revocations)

    def describe(self, now_s: float) -> str:
        return (
            f"The user is locked after {self.rejections} rejections in a row. "
            f"Try again in {math.ceil(self.remaining_s(now_s))} s, or unlock them."
        )
