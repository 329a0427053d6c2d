"""`Monitor`: a running answer to whether the enrolled person still wears the watch."""

import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NoReturn

from biowatch.auth.monitor.detector import State
from biowatch.auth.monitor.progress import Progress
from biowatch.auth.monitor.stream import Dropped
from biowatch.auth.policy import Policy
from biowatch.auth.replay.freshness import REPLAYED
from biowatch.auth.store.registry import Registry
from biowatch.auth.store.wearer import HeldWearer, Wearer
from biowatch.auth.templates import MIN_ENROLMENT_S, channels_of, ready
from biowatch.auth.verify.placement import with_placement
from biowatch.auth.verify.scoring import gate_and_score
from biowatch.causes import Cause, Reason
from biowatch.errors import InputError
from biowatch.matching.analysis import Analysis
from biowatch.matching.gate.routing import problem_reason
from biowatch.matching.model import Model
from biowatch.preprocessing.quality import Fault, find_faults
from biowatch.preprocessing.resampling import WINDOW_S
from biowatch.preprocessing.windows import Windows
from biowatch.recording import Recording, checked
from enrollment import Snapshot

_SEAL_PURPOSE = "monitor"
# As clear a mismatch as the detector tells apart.
_NOBODYS_SCORE = -10.0
_CONFIRMED = Reason(Cause.CONFIRMED, "Another factor was passed.")
_STALE = Reason(Cause.STALE_STATE, "The saved state was resumed before, or is out of date.")
_REVOKED = Reason(Cause.REVOKED, "The user was locked, or their enrolment changed.")
_INTERRUPTED = Reason(Cause.INTERRUPTED, "An error interrupted the monitor.")


@dataclass(frozen=True)
class MonitorStatus:
    """A `state` and its `reason`, for which `cause` is a stable word.

    `evidence_age_s` is the time since motion or another factor last supported the wearer, if any
    has. `suspicion` runs from 0 to the alarm at 1. It is None unless the state is trusted or
    step_up, so that nobody can preview a probe and walk away before it counts.
    `locked_for_s` is what is left of a lock.
    """

    state: State
    reason: str
    evidence_age_s: float | None
    suspicion: float | None
    cause: Cause | None = None
    locked_for_s: float = 0.0

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "A MonitorStatus is neither true nor false. Test `status.state == State.TRUSTED`."
        )


class Monitor:
    """One user's stream of motion. Get one from `Authenticator.monitor`. Threads may share it."""

    def __init__(
        self, registry: Registry, user: str, policy: Policy, saved: bytes | None, shared_clock: bool
    ) -> None:
        self._registry, self._user, self._policy = registry, user, policy
        self._turn = threading.Lock()
        self._ticket: str | None = None
        wearer = registry.read(user)
        if not ready(enrolled := wearer.require_enrolled()):
            raise InputError(
                f"The user has no activity with {MIN_ENROLMENT_S:.0f} s of motion to monitor. "
                "Add to their enrolment first."
            )
        self._model, self._channels = wearer.model, channels_of(enrolled)
        self._progress = (
            Progress(_epoch(wearer), shared_clock) if saved is None else self._resume(saved)
        )

    def push(self, chunk: Recording) -> MonitorStatus:
        """Take any number of samples, on one clock for all chunks, and return the status."""
        with self._turn:
            chunk = checked(chunk)
            if self._channels == 3:
                # No window should wait for a sensor that will not be used.
                chunk = Recording(chunk.time, chunk.accel)
            if self._progress.add(chunk, self._registry.now_s()):
                # A state saved before the restart must not bring its trust back.
                with self._holding() as wearer:
                    wearer.records.record("monitor_restarted")
            return self._advance(wait=True)

    def flush(self) -> MonitorStatus:
        """Stop waiting for late samples and judge what has come, as at the end of a file."""
        with self._turn:
            return self._advance(wait=False)

    def status(self) -> MonitorStatus:
        """The status now. Ask before each sensitive action: trust ends without a push too."""
        with self._turn:
            return self._status()

    def confirm(self) -> MonitorStatus:
        """Report that the wearer passed another factor. That gives trust, but ends no lock."""
        with self._turn:
            with self._holding() as wearer:
                lockout, now_s = wearer.lockout(), self._registry.now_s()
                if not lockout.remaining_s(now_s):
                    time_s = self._progress.stream_time_s(now_s)
                    self._progress.detector.trust(time_s, _CONFIRMED)
                    wearer.put_lockout(lockout.cleared())
                    wearer.records.record("confirmed")
            return self._status(wearer)

    def save(self) -> bytes:
        """Encrypted bytes for `Authenticator.monitor(user, saved)`.

        They carry trust only once, and only until this monitor takes another window.
        """
        with self._turn:
            ticket = secrets.token_hex(16)
            with self._holding() as wearer:
                wearer.put_tickets([*wearer.tickets(), ticket])
                wearer.records.record("monitor_saved")
                saved = wearer.records.seal(_SEAL_PURPOSE, self._progress.to_bytes(ticket))
            self._ticket = ticket
            return saved

    def _resume(self, saved: bytes) -> Progress:
        if not isinstance(saved, bytes | bytearray | memoryview):
            raise InputError("A saved monitor is bytes. Give what Monitor.save() returned.")
        with self._registry.hold(self._user) as wearer:
            opened = wearer.records.unseal(_SEAL_PURPOSE, bytes(saved))
            progress, ticket = Progress.from_bytes(opened)
            if not (is_current := wearer.spend_ticket(ticket)):
                progress.detector.step_up(_STALE)
            wearer.records.record("monitor_resumed", current=is_current)
        return progress

    def _advance(self, *, wait: bool) -> MonitorStatus:
        detector, wearer = self._progress.detector, None
        for due in self._progress.stream.take(wait=wait):
            with self._failing_closed():
                if not isinstance(due, Dropped):
                    wearer = self._judge(*due)
                # Most files end within a window, which must not hide a cause that can be mended.
                elif not (due.is_last and detector.remark):
                    detector.abstain(due.reason, due.end_s, self._policy)
        return self._status(wearer)

    def _judge(self, piece: Recording, window: Windows) -> HeldWearer:
        # One window at a time: in a batch, its last digits would depend on the chunking.
        model, channels = self._model, self._channels
        analysis = _analyse(model, channels, piece, window, self._policy)
        # An analysis is lazy. Do its work here, since on SQLite a transaction holds up everybody.
        _ = analysis.problems
        with self._holding() as wearer:
            if wearer.lockout().remaining_s(self._registry.now_s()):
                return wearer
            if (self._model, self._channels) != (model, channels):
                analysis = _analyse(self._model, self._channels, piece, window, self._policy)
            detector = self._progress.detector
            before = detector.state, wearer.lockout()
            self._weigh(wearer, analysis)
            if (detector.state, wearer.lockout()) != before:
                state, rejections = str(detector.state), wearer.lockout().rejections
                wearer.records.record("monitored", state=state, rejections=rejections)
        return wearer

    def _weigh(self, wearer: HeldWearer, analysis: Analysis) -> None:
        detector, policy, now_s = self._progress.detector, self._policy, self._registry.now_s()
        templates, end_s = ready(wearer.adapted()), float(analysis.windows.start_s[0]) + WINDOW_S
        (evidence,) = gate_and_score(wearer.model, templates, analysis, policy)
        if evidence.reason:
            # A fault comes first: the watch is off the wrist whatever else is wrong.
            fault = analysis.faults[0]
            is_graver = fault not in (Fault.NONE, Fault.STUCK)
            detector.abstain(problem_reason(fault) if is_graver else evidence.reason, end_s, policy)
            return
        if wearer.records.is_stand_in:
            evidence = replace(evidence, score=_NOBODYS_SCORE)
        if policy.replay_guard:
            if (history := wearer.replay_history().with_fresh(analysis.windows.signal)) is None:
                if detector.state != State.STEP_UP:
                    detector.step_up(Reason(Cause.REPLAY, REPLAYED))
                    wearer.put_lockout(wearer.lockout().rejected(now_s))
                return
            wearer.put_replay_history(history)
        detector.use_axes(analysis.model.matcher.channels)
        before, calibration = wearer.lockout(), analysis.model.calibration
        lockout = detector.observe(evidence, end_s, calibration, policy, before, now_s)
        if lockout.rejections > before.rejections:
            detector.reason = with_placement(detector.reason, templates, analysis, [evidence])
        wearer.put_lockout(lockout)

    def _status(self, just_held: Wearer[Snapshot] | None = None) -> MonitorStatus:
        wearer, now_s = just_held or self._registry.read(self._user), self._registry.now_s()
        self._heed_revocations(wearer)
        detector, time_s = self._progress.detector, self._progress.stream_time_s(now_s)
        state, reason = detector.at(time_s, self._policy)
        if left_s := (lockout := wearer.lockout()).remaining_s(now_s):
            state, reason = State.LOCKED, Reason(Cause.LOCKED, lockout.describe(now_s))
        evidence_s = detector.evidence_s
        age_s = None if evidence_s is None else round(max(time_s - evidence_s, 0.0), 3)
        suspicion = detector.suspicion if state in (State.TRUSTED, State.STEP_UP) else None
        return MonitorStatus(state, reason.text, age_s, suspicion, reason.cause, left_s)

    def _heed_revocations(self, wearer: Wearer[Snapshot]) -> None:
        if (epoch := _epoch(wearer)) != self._progress.epoch:
            self._progress.epoch = epoch
            if enrolled := wearer.enrolled():
                self._model, self._channels = wearer.model, channels_of(enrolled)
            self._progress.detector.step_up(_REVOKED)

    @contextmanager
    def _holding(self) -> Iterator[HeldWearer]:
        """Hold the user in order to change this monitor, which puts its saved state out of date."""
        with self._failing_closed(), self._registry.hold(self._user) as wearer:
            self._heed_revocations(wearer)
            if self._ticket is not None:
                wearer.spend_ticket(self._ticket)
            yield wearer
        self._ticket = None

    @contextmanager
    def _failing_closed(self) -> Iterator[None]:
        """A window that was lost, or a change that was not committed, must leave no trust."""
        try:
            yield
        except BaseException:
            self._progress.detector.step_up(_INTERRUPTED)
            raise


def _epoch(wearer: Wearer[Snapshot]) -> str:
    return f"{wearer.records.pseudonym}/{wearer.model.id}/{wearer.lockout().revocations}"


def _analyse(
    model: Model, channels: int, piece: Recording, window: Windows, policy: Policy
) -> Analysis:
    if channels == 6 and window.signal.shape[2] == 6:
        faults = find_faults(piece, window)
        # A gyroscope that has died may send a constant instead of nothing.
        if not (policy.allow_accelerometer_only and faults[0] == Fault.STUCK):
            return Analysis(model.for_channels(6), window, faults)
    piece = Recording(piece.time, piece.accel)
    window = Windows(window.start_s, window.signal[..., :3])
    return Analysis(model.for_channels(3), window, find_faults(piece, window))


class StoredMonitor(Monitor):
    """A monitor that a server keeps in the vault between requests.

    It needs no ticket: the vault has one copy, and refuses an older one.
    """

    def to_bytes(self) -> bytes:
        return self._progress.to_bytes(ticket="")

    def _resume(self, saved: bytes) -> Progress:
        return Progress.from_bytes(saved)[0]
