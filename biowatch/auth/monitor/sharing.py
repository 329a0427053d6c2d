"""The replay guard for a stream, which lets two monitors follow one watch.

A window that another monitor has just been the first to take is the same live motion, and no
replay. Each monitor that was open before it came may use it too, but not come back to it.
"""

from dataclasses import dataclass, field
from itertools import dropwhile
from typing import Self

import numpy as np
from numpy.typing import NDArray

from biowatch.auth.replay.history import ReplayHistory
from biowatch.auth.store.state_format import decode, encode
from biowatch.auth.store.wearer import HeldWearer, Wearer
from enrollment import Snapshot

_STATE = "live"
# A monitor may wait 40 s for late samples, and chunks take time to arrive.
_LIVE_S = 90.0
_MAX_LIVE_WINDOWS = 18
# On another grid, two windows in a row can each overlap half of one.
_USES = 2


@dataclass(frozen=True, repr=False)
class _Live:
    """The newest of the `taken` windows, oldest first: when each came, and its replay history."""

    taken: int = 0
    windows: tuple[tuple[float, bytes], ...] = ()

    @classmethod
    def of(cls, wearer: Wearer[Snapshot]) -> Self:
        if (data := wearer.records.state(_STATE)) is None:
            return cls()
        header, arrays = decode(data, "record of live motion")
        histories = (row.tobytes() for row in arrays["histories"])
        return cls(header["taken"], tuple(zip(header["times_s"], histories, strict=True)))

    def to_bytes(self) -> bytes:
        times_s, histories = zip(*self.windows, strict=True)
        rows = np.frombuffer(b"".join(histories), np.uint8).reshape(len(histories), -1)
        return encode({"taken": self.taken, "times_s": times_s}, {"histories": rows})


@dataclass
class Guard:
    """The number of the `first` window that one monitor may share, and those that it has `used`."""

    first: int
    used: list[int] = field(default_factory=list)

    @classmethod
    def opened_for(cls, wearer: Wearer[Snapshot]) -> Self:
        return cls(first=_Live.of(wearer).taken)

    def takes(self, wearer: HeldWearer, signal: NDArray[np.float32], now_s: float) -> bool:
        """Remember one window (1, 200, axes), unless it is a replay."""
        live = _Live.of(wearer)
        recent = list(dropwhile(lambda window: now_s - window[0] > _LIVE_S, live.windows))
        oldest = live.taken - len(recent)
        self.used = [number for number in self.used if number >= oldest]
        if (fresh := wearer.replay_history().with_fresh(signal)) is not None:
            wearer.put_replay_history(fresh)
            recent.append((now_s, ReplayHistory().remember(signal, enrolment=False).to_bytes()))
            grown = _Live(live.taken + 1, tuple(recent[-_MAX_LIVE_WINDOWS:]))
            wearer.records.put_state(_STATE, grown.to_bytes())
            self.used += [live.taken] * _USES
            return True
        for number, (_, history) in enumerate(recent, oldest):
            if self._may_use(number) and ReplayHistory.from_bytes(history).seen(signal)[0]:
                self.used.append(number)
                return True
        return False

    def _may_use(self, number: int) -> bool:
        if number in self.used:
            return self.used[-1] == number and self.used.count(number) < _USES
        return number >= self.first
