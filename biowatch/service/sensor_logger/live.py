"""Sensor Logger's stream: it enrols a user who is not ready, and is monitored from then on."""

from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from biowatch.auth.authenticator import Authenticator
from biowatch.auth.monitor.detector import State
from biowatch.auth.store.state_format import decode, encode
from biowatch.auth.store.wearer import HeldWearer, StandIn
from biowatch.auth.templates import FULL_ENROLMENT_S, ready
from biowatch.clock import Samples
from biowatch.errors import InputError
from biowatch.preprocessing.windows import stretches
from biowatch.recording import Recording
from biowatch.service.handlers.monitors import LASTING_ID, Monitors
from biowatch.service.handlers.operations import Handlers
from biowatch.service.handlers.retries import Call, Reply
from biowatch.service.http import answers
from biowatch.service.http.bodies import Body, bounded
from biowatch.service.http.scopes import Scope
from biowatch.service.sensor_logger.messages import NO_SAMPLES, watch_samples

_ITEM = "sensor-logger"
_LIFETIME_S = 3600
_MAX_WAITING_SAMPLES = 100_000
# The second more lets the last window of the minute fit.
_BATCH_S = FULL_ENROLMENT_S + 1
_NO_WATCH = (
    "The message has no motion from a watch, and the phone's is never used. Turn on Wrist Motion "
    "and Heart Rate, or on Wear OS the watch's total acceleration and gyroscope."
)


@dataclass(frozen=True)
class _Waiting:
    """Samples that are not used yet, and the span of time that went into the enrolment."""

    accel: Samples = NO_SAMPLES
    gyro: Samples = NO_SAMPLES
    enrolled_s: tuple[float, float] | None = None

    def joined(self, accel: Samples, gyro: Samples) -> Self:
        newest_s = float(np.concatenate([accel.time, gyro.time]).max())
        sensors = []
        for old, new in ((self.accel, accel), (self.gyro, gyro)):
            time = np.concatenate([old.time, new.time])
            wanted = np.abs(time - newest_s) <= _LIFETIME_S
            if self.enrolled_s is not None:
                # To a monitor, a late or repeated message from the enrolment would be a replay.
                wanted &= (time < self.enrolled_s[0]) | (time > self.enrolled_s[1])
            rows = np.flatnonzero(wanted)
            rows = rows[np.argsort(time[rows], kind="stable")][-_MAX_WAITING_SAMPLES:]
            sensors.append(Samples(time, np.concatenate([old.values, new.values])).take(rows))
        return type(self)(sensors[0], sensors[1], self.enrolled_s)

    def recording(self) -> Recording | None:
        if not len(self.accel.time):
            return None
        gyro, gyro_time = (
            (self.gyro.values, self.gyro.time) if len(self.gyro.time) else (None, None)
        )
        return bounded(
            Recording.from_arrays(self.accel.time, self.accel.values, gyro, gyro_time=gyro_time)
        )

    def to_bytes(self) -> bytes:
        sensors = {"accel": self.accel, "gyro": self.gyro}
        arrays = {f"{n}.{part}": a for n, each in sensors.items() for part, a in vars(each).items()}
        return encode({"enrolled_s": self.enrolled_s}, arrays)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        header, arrays = decode(data, "stream of Sensor Logger")
        accel, gyro = (
            Samples(arrays[f"{n}.time"], arrays[f"{n}.values"]) for n in ("accel", "gyro")
        )
        return cls(accel, gyro, header["enrolled_s"] and tuple(header["enrolled_s"]))


def receive_push(handlers: Handlers, call: Call, body: Body) -> Reply:
    samples = watch_samples(body.content)
    if not any(len(sensor.time) for sensor in samples):
        return Reply(answers.PushAnswer(phase="ignored", detail=_NO_WATCH))
    return handlers.transact(
        call, lambda wearer: _use(handlers, wearer, call, samples), [body.content], [LASTING_ID]
    )


def message_in(reply: Reply) -> str | None:
    """What the wearer must act on, if anything."""
    answer = cast(answers.PushAnswer, reply.answer)
    is_alarm = "status" in answer and answer["status"]["state"] in (State.STEP_UP, State.LOCKED)
    return answer["detail"] if is_alarm else None


def _use(
    handlers: Handlers, wearer: HeldWearer, call: Call, samples: tuple[Samples, Samples]
) -> answers.PushAnswer:
    """Use one message's samples. A ready enrolment never changes."""
    # After a change of model, whoever happens to wear the watch must not become the user.
    enrolled = {} if wearer.records.is_stand_in else wearer.require_enrolled()
    enrols = call.caller.may(Scope.ENROL) and not ready(enrolled)
    if not enrols:
        call.caller.require(Scope.VERIFY)
    # What a key that cannot enrol sends for an unknown id must stay out of its enrolment.
    item = f"{_ITEM}/stand-in" if isinstance(wearer, StandIn) else _ITEM
    stored = wearer.records.items.get(item)
    before = _Waiting() if stored is None else _Waiting.from_bytes(stored)
    waiting = before.joined(*samples)
    if enrols:
        answer, waiting = _enrol(handlers.auth, call, waiting)
    else:
        answer, waiting = _monitor(handlers.monitors(call), call, waiting)
    if (data := waiting.to_bytes()) != before.to_bytes():
        wearer.records.items.put(item, data, _LIFETIME_S)
    return answer


def _enrol(
    auth: Authenticator, call: Call, waiting: _Waiting
) -> tuple[answers.PushAnswer, _Waiting]:
    recording, seconds = waiting.recording(), 0.0
    if recording is not None:
        seconds = float(np.diff(stretches(Recording(recording.time, recording.accel))).sum())
    if recording is None or seconds < _BATCH_S:
        detail = f"Keep up one activity, such as walking, for {_BATCH_S - seconds:.0f} s more."
        return {"phase": "enrolling", "detail": detail}, waiting
    used = _Waiting(enrolled_s=(float(waiting.accel.time[0]), float(waiting.accel.time[-1])))
    try:
        enrolment = answers.of_enrolment(auth.enroll(call.user, recording, add=True))
    except InputError as error:
        # It changed nothing, and the next minute may be better.
        return {"phase": "enrolling", "detail": str(error)}, used
    if enrolment["ready"]:
        detail = "The user is enrolled. Motion is monitored from now on."
        return {"phase": "enrolled", "detail": detail, "enrolment": enrolment}, used
    detail = "Too little of that minute was usable. Keep up one activity for another."
    return {"phase": "enrolling", "detail": detail, "enrolment": enrolment}, used


def _monitor(
    monitors: Monitors, call: Call, waiting: _Waiting
) -> tuple[answers.PushAnswer, _Waiting]:
    if not monitors.exists(LASTING_ID):
        monitors.open(LASTING_ID, shared_clock=False)
    if (chunk := waiting.recording()) is None:
        # Rotation waits for the next acceleration, because a chunk cannot be without that.
        status = monitors.read(LASTING_ID)
    else:
        status = monitors.change(LASTING_ID, lambda monitor: monitor.push(chunk))
        waiting = _Waiting(enrolled_s=waiting.enrolled_s)
    answer = answers.of_monitor(LASTING_ID, status, call.caller)
    return {"phase": "monitoring", "detail": answer["reason"], "status": answer}, waiting
