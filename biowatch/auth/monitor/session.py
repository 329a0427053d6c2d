"""`Monitor`: a running answer to whether the enrolled person still wears the watch."""

import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

from biowatch.auth.lockout import Lockout
from biowatch.auth.monitor.detector import State
from biowatch.auth.monitor.progress import Progress
from biowatch.auth.monitor.sharing import Guard
from biowatch.auth.monitor.stream import Dropped
from biowatch.auth.monitor.window import ScoredWindow, score_window
from biowatch.auth.policy import Policy
from biowatch.auth.replay.freshness import REPLAYED
from biowatch.auth.store.registry import Registry
from biowatch.auth.store.wearer import HeldWearer, Wearer
from biowatch.auth.templates import MIN_ENROLMENT_S, channels_of, ready
from biowatch.causes import Cause, Reason
from biowatch.errors import InputError
from biowatch.preprocessing.resampling import WINDOW_S
from biowatch.preprocessing.windows import Windows
from biowatch.recording import Recording, checked
from enrollment import Snapshot

_SEAL_PURPOSE = "monitor"
# A clear mismatch.
_NOBODYS_SCORE = -10.0
_STALE = Reason(Cause.STALE_STATE, "The saved state was resumed before, or is out of date.")
_REVOKED = Reason(Cause.REVOKED, "The user was locked, or their enrolment changed.")
_INTERRUPTED = Reason(Cause.INTERRUPTED, "An error interrupted the monitor.")


@dataclass(frozen=True)
class MonitorStatus:
    """A `state` and its `reason`, for which `cause` is a stable word.

    `evidence_age_s` is the time since motion or another factor last supported the wearer, if any
    has. `suspicion` runs from 0 to 1, where trust ends. It is None unless the state is trusted or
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
        self._wearer, self._channels = wearer, channels_of(enrolled)
        policy.check_wearer(wearer.model, self._channels)
        if saved is None:
            self._progress = Progress(_epoch(wearer), shared_clock, Guard.opened_for(wearer))
        else:
            self._progress = self._resume(saved)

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
        """Report that the wearer passed another factor. That gives trust.

        It ends a lock that monitors alone brought about, and no other.
        """
        with self._turn:
            with self._holding() as wearer:
                lockout, now_s = wearer.lockout(), self._registry.now_s()
                if not lockout.outlasts_another_factor(now_s):
                    self._progress.detector.confirm(self._progress.stream_time_s(now_s))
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
        # Scoring comes before the transaction, because on SQLite that holds up everybody. So if
        # the enrolment has changed since the user was last read, the window is scored again.
        while True:
            scored_for = self._wearer
            scored = score_window(scored_for, piece, window, self._policy)
            with self._holding() as wearer:
                if wearer.lockout().remaining_s(self._registry.now_s()):
                    return wearer
                if wearer.has_same_templates(scored_for):
                    self._record(wearer, scored)
                    return wearer

    def _record(self, wearer: HeldWearer, scored: ScoredWindow) -> None:
        detector = self._progress.detector
        before = detector.state, wearer.lockout()
        wearer.put_lockout(self._weigh(wearer, scored))
        if (detector.state, wearer.lockout()) != before:
            state, rejections = str(detector.state), wearer.lockout().rejections
            wearer.records.record("monitored", state=state, rejections=rejections)

    def _weigh(self, wearer: HeldWearer, scored: ScoredWindow) -> Lockout:
        progress, policy, now_s = self._progress, self._policy, self._registry.now_s()
        detector, lockout, analysis = progress.detector, wearer.lockout(), scored.analysis
        evidence, end_s = scored.evidence, float(analysis.windows.start_s[0]) + WINDOW_S
        calibration = analysis.model.calibration
        if evidence.reason:
            if evidence.tentative and wearer.records.is_stand_in:
                nobodys = replace(evidence.tentative, score=_NOBODYS_SCORE)
                evidence = replace(evidence, tentative=nobodys)
            detector.pass_over(evidence, end_s, calibration, policy)
            return lockout
        if wearer.records.is_stand_in:
            evidence = replace(evidence, score=_NOBODYS_SCORE)
        if policy.replay_guard and not progress.guard.takes(wearer, analysis.windows.signal, now_s):
            return detector.alarm(Reason(Cause.REPLAY, REPLAYED), lockout, now_s)
        detector.use_axes(analysis.model.matcher.channels)
        known = detector.reason, detector.setback
        lockout = detector.observe(evidence, end_s, calibration, policy, lockout, now_s)
        if detector.reason not in known:
            detector.reason = scored.explained(detector.reason)
        if detector.setback and detector.setback not in known:
            detector.setback = scored.explained(detector.setback)
        return lockout

    def _status(self, just_held: Wearer[Snapshot] | None = None) -> MonitorStatus:
        wearer, now_s = just_held or self._registry.read(self._user), self._registry.now_s()
        self._catch_up(wearer)
        detector, time_s = self._progress.detector, self._progress.stream_time_s(now_s)
        state, reason = detector.at(time_s, self._policy)
        if left_s := (lockout := wearer.lockout()).remaining_s(now_s):
            state, reason = State.LOCKED, Reason(Cause.LOCKED, lockout.describe(now_s))
        evidence_s = detector.evidence_s
        age_s = None if evidence_s is None else round(max(time_s - evidence_s, 0.0), 3)
        is_shown = state in (State.TRUSTED, State.STEP_UP)
        suspicion = min(max(detector.doubt, detector.suspicion), 1.0) if is_shown else None
        return MonitorStatus(state, reason.text, age_s, suspicion, reason.cause, left_s)

    def _catch_up(self, wearer: Wearer[Snapshot]) -> None:
        self._wearer = wearer
        if (epoch := _epoch(wearer)) != self._progress.epoch:
            self._progress.epoch = epoch
            if enrolled := wearer.enrolled():
                self._channels = channels_of(enrolled)
            self._progress.detector.step_up(_REVOKED)

    @contextmanager
    def _holding(self) -> Iterator[HeldWearer]:
        """Hold the user in order to change this monitor, which puts its saved state out of date."""
        with self._failing_closed(), self._registry.hold(self._user) as wearer:
            self._catch_up(wearer)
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


class Standing(NamedTuple):
    """What a monitor hands on to one that takes its place. It has no motion and gives no trust."""

    epoch: str
    step_up_cause: str | None


class StoredMonitor(Monitor):
    """A monitor that a server keeps in the vault between requests.

    It needs no ticket: the vault has one copy, and refuses an older one.
    """

    def to_bytes(self) -> bytes:
        return self._progress.to_bytes(ticket="")

    def standing(self) -> Standing:
        detector = self._progress.detector
        cause = detector.reason.cause if detector.state == State.STEP_UP else None
        return Standing(self._progress.epoch, cause)

    def inherit(self, standing: Standing) -> None:
        self._progress.epoch = standing.epoch
        if standing.step_up_cause:
            self._progress.detector.step_up(
                Reason(Cause(standing.step_up_cause), "The step-up from before the pause stands.")
            )

    def _resume(self, saved: bytes) -> Progress:
        return Progress.from_bytes(saved)[0]
