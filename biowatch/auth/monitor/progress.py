"""`Progress`: all that a monitor knows, its two clocks, and its saved form."""

from copy import copy
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from biowatch.auth.monitor.detector import Detector, State
from biowatch.auth.monitor.ledger import Arrival, Ledger
from biowatch.auth.monitor.sharing import Guard
from biowatch.auth.monitor.stream import MAX_TIME_S, Stream, end_of
from biowatch.auth.store.state_format import decode, encode
from biowatch.auth.verify.scoring import Evidence
from biowatch.causes import Cause, Reason
from biowatch.clock import Samples
from biowatch.errors import InputError
from biowatch.recording import Recording

_MAX_AHEAD_S = 5.0
_TOO_LATE = Reason(Cause.LATE, "Some motion came too late to be judged.")
# The first release saved reasons as text alone, so they get the usual cause of their state.
_USUAL_CAUSES = {
    State.PENDING: Cause.WAITING,
    State.TRUSTED: Cause.MATCH,
    State.STEP_UP: Cause.MISMATCH,
}


@dataclass(repr=False)
class Progress:
    """`epoch` names the enrolment and the revocations under which the detector's state arose.

    `offset_s` is the clock's time less the stream's: zero with a `shared_clock`, and otherwise the
    least that any chunk has shown, because no sample arrives before it is recorded. So a stream
    that falls behind is seen to be stale, and one that jumps ahead only ages the evidence.
    """

    epoch: str
    shared_clock: bool
    guard: Guard
    offset_s: float | None = None
    time_s: float | None = None
    detector: Detector = field(default_factory=Detector)
    stream: Stream = field(default_factory=Stream)
    ledger: Ledger = field(default_factory=Ledger)

    def stream_time_s(self, now_s: float) -> float:
        """Now, in the stream's time. It never goes back, even if the clock does."""
        time_s = now_s - (self.offset_s or 0.0)
        self.time_s = time_s if self.time_s is None else max(time_s, self.time_s)
        return self.time_s

    def add(self, chunk: Recording, now_s: float) -> bool:
        """Take a chunk in, and say whether the stream restarted with it."""
        if max(abs(chunk.time[0]), abs(end_of(chunk))) > MAX_TIME_S:
            raise InputError("The chunk's timestamps are too large. Give times in seconds.")
        offset_s = now_s - end_of(chunk)
        if self.shared_clock and offset_s < -_MAX_AHEAD_S:
            raise InputError(
                f"The chunk is dated {-offset_s:.0f} s ahead of the clock, and was not used. "
                "Set the watch's time, or open the monitor without shared_clock."
            )
        # A chunk that the stream refuses must change nothing.
        ledger = copy(self.ledger)
        arrival = ledger.enter(Samples(chunk.time, chunk.accel), self.stream.next_s)
        if arrival == Arrival.OBSOLETE:
            return False
        stream = Stream() if arrival == Arrival.RESTART else self.stream
        stream.add(chunk)
        self.stream, self.ledger = stream, ledger
        if arrival == Arrival.RESTART:
            self._restart(now_s)
        elif arrival == Arrival.TOO_LATE:
            self.detector.remark = _TOO_LATE
        if not self.shared_clock:
            self._anchor(chunk, offset_s)
        return arrival == Arrival.RESTART

    def _restart(self, now_s: float) -> None:
        self.detector.restart()
        if self.shared_clock:
            return
        # Back to the clock's time, as before the first chunk, so that the evidence keeps its age.
        if self.detector.evidence_s is not None:
            self.detector.evidence_s += now_s - self.stream_time_s(now_s)
        self.offset_s = None

    def _anchor(self, chunk: Recording, offset_s: float) -> None:
        if self.offset_s is None:
            # Until now, the clock stood in for the stream's time.
            self.time_s = None
            if (evidence_s := self.detector.evidence_s) is not None:
                self.detector.evidence_s = min(evidence_s - offset_s, float(chunk.time[0]))
        self.offset_s = offset_s if self.offset_s is None else min(offset_s, self.offset_s)

    def to_bytes(self, ticket: str) -> bytes:
        """It holds the waiting samples in the clear: the caller encrypts it."""
        ledger = vars(self.ledger)
        tables = {name: each for name, each in ledger.items() if isinstance(each, np.ndarray)}
        detector = {
            name: vars(each) if isinstance(each, Reason) else each
            for name, each in vars(self.detector).items()
            if name != "probe"
        }
        # "look" is the probe's name in the stored format.
        detector["look"] = [{"score": e.score, "shares": e.shares} for e in self.detector.probe]
        header = {
            **vars(self),
            "ticket": ticket,
            "guard": vars(self.guard),
            "detector": detector,
            "stream": {**vars(self.stream), "sensors": len(self.stream.sensors)},
            "ledger": {name: each for name, each in ledger.items() if name not in tables},
        }
        arrays = {
            f"{index}.{name}": array
            for index, sensor in enumerate(self.stream.sensors)
            for name, array in vars(sensor).items()
        }
        return encode(header, arrays | {f"ledger.{name}": each for name, each in tables.items()})

    @classmethod
    def from_bytes(cls, data: bytes) -> tuple[Self, str]:
        """The progress and the ticket that `to_bytes` wrote."""
        header, arrays = decode(data, "saved monitor")
        detector, stream, ticket = (header.pop(key) for key in ("detector", "stream", "ticket"))
        detector["state"] = State(detector["state"])
        detector["probe"] = [
            Evidence(item["score"], item["shares"]) for item in detector.pop("look")
        ]
        for name in ("reason", "setback", "remark"):
            detector[name] = _stored_reason(detector[name], detector["state"])
        stream["sensors"] = [
            Samples(arrays[f"{index}.time"], arrays[f"{index}.values"])
            for index in range(stream["sensors"])
        ]
        ledger = header.pop("ledger")
        for name, array in arrays.items():
            if name.startswith("ledger."):
                ledger[name.removeprefix("ledger.")] = array
        # A monitor that the first release saved was open before any window was shared.
        guard = Guard(**header.pop("guard", {"first": 0}))
        progress = cls(
            **header,
            guard=guard,
            detector=Detector(**detector),
            stream=Stream(**stream),
            ledger=Ledger(**ledger),
        )
        return progress, ticket


def _stored_reason(stored: dict[str, str] | str | None, state: State) -> Reason | None:
    if isinstance(stored, dict):
        return Reason(Cause(stored["cause"]), stored["text"])
    return Reason(_USUAL_CAUSES[state], stored) if stored else None
