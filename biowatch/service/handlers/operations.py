"""`Handlers`: what each route does, as one transaction of the SDK. It runs on worker threads."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import numpy as np

from biowatch.auth.authenticator import Authenticator
from biowatch.auth.monitor.session import Monitor, MonitorStatus
from biowatch.auth.store.wearer import HeldWearer
from biowatch.auth.templates import FULL_ENROLMENT_S
from biowatch.datasets.simulator import simulate
from biowatch.matching.model import Model
from biowatch.matching.template import Template
from biowatch.service.handlers.monitors import Monitors, item_of
from biowatch.service.handlers.retries import Answer, Call, Reply, once
from biowatch.service.http import answers
from biowatch.service.http.access import Caller
from biowatch.service.http.bodies import Body, Reading
from biowatch.service.http.problems import ProblemError
from biowatch.service.limits import ANSWER_LIFETIME_S, Limits
from enrollment.audit import attributed_to
from enrollment.maintenance.erasure import Receipt


class Handlers:
    """Making one makes the store and its key file, if there is no store."""

    def __init__(self, auth: Authenticator, limits: Limits) -> None:
        self.auth, self._host, self._limits = auth, auth.host(), limits
        self._nobodys_templates = _nobodys_templates(self._host.model)
        self.vault = self._host.vault()

    def enrol(
        self,
        call: Call,
        body: Body,
        reading: Reading,
        activity: str | None,
        device: str | None,
        **mode: bool,
    ) -> Reply:
        recording, content = body.motion(reading)

        def act(wearer: HeldWearer) -> Answer:
            if not (wearer.records.is_stand_in or any(mode.values())):
                detail = "That user is already enrolled. Give add=true or replace=true."
                raise ProblemError("already_enrolled", detail)
            return answers.of_enrolment(
                self.auth.enroll(call.user, recording, activity, device=device, **mode)
            )

        return self.transact(call, act, content)

    def enrolment(self, call: Call) -> Reply:
        return Reply(answers.of_enrolment(self.auth.enrolment(call.user)))

    def adapt(self, call: Call, body: Body, reading: Reading) -> Reply:
        if not self._host.policy.allow_adaptation:
            detail = "Adaptation is off. The operator turns it on with `serve --allow-adaptation`."
            raise ProblemError("forbidden", detail)
        recording, content = body.motion(reading)

        def act(_: HeldWearer) -> Answer:
            return answers.of_enrolment(self.auth.adapt(call.user, recording))

        return self.transact(call, act, content)

    def undo_adaptation(self, call: Call) -> Reply:
        return self.transact(call, lambda _: self.auth.undo_adaptation(call.user))

    def verify(self, call: Call, body: Body, reading: Reading) -> Reply:
        probe, content = body.motion(reading)

        def act(_: HeldWearer) -> Answer:
            return answers.of_decision(self.auth.verify(call.user, probe), call.caller)

        return self.transact(call, act, content)

    def identify(self, body: Body, reading: Reading, top: int) -> Reply:
        found = self.auth.identify(body.motion(reading)[0])
        return Reply(answers.of_identification(found, top))

    def report_fleet(self) -> Reply:
        return Reply(asdict(self.auth.fleet_report()))

    def calibrate_fleet(self, caller: Caller) -> Reply:
        with attributed_to(caller.key.key_id):
            return Reply(asdict(self.auth.calibrate_fleet()))

    def reset_fleet(self, caller: Caller) -> Reply:
        with attributed_to(caller.key.key_id):
            self.auth.reset_fleet()
        return Reply(None)

    def open_monitor(self, call: Call, *, shared_clock: bool) -> Reply:
        new_id = secrets.token_hex(16)
        return self._monitor(call, new_id, lambda own: own.open(new_id, shared_clock=shared_clock))

    def feed_monitor(
        self, call: Call, monitor_id: str, body: Body, reading: Reading, *, flush: bool
    ) -> Reply:
        chunk, content = body.motion(reading)

        def step(monitor: Monitor) -> MonitorStatus:
            status = monitor.push(chunk)
            return monitor.flush() if flush else status

        return self._monitor(call, monitor_id, lambda own: own.change(monitor_id, step), content)

    def read_monitor(self, call: Call, monitor_id: str) -> Reply:
        return self._monitor(call, monitor_id, lambda own: own.read(monitor_id))

    def confirm(self, call: Call, monitor_id: str) -> Reply:
        return self._monitor(call, monitor_id, lambda own: own.change(monitor_id, Monitor.confirm))

    def close_monitor(self, call: Call, monitor_id: str) -> Reply:
        return self.transact(call, lambda _: self.monitors(call).close(monitor_id))

    def unlock(self, call: Call) -> Reply:
        return self.transact(call, lambda _: self.auth.unlock(call.user))

    def export(self, call: Call) -> Reply:
        with attributed_to(call.caller.key.key_id):
            return Reply(self.auth.export(call.user))

    def erase(self, call: Call) -> Reply:
        # An erased user keeps no stored answer, so a receipt stands for it.
        name = call.retry_name()
        receipt = None if name is None else Receipt(name, ANSWER_LIFETIME_S)
        with attributed_to(call.caller.key.key_id):
            return Reply(None, is_repeat=not self.vault.erase(call.user, receipt=receipt))

    def sweep(self) -> None:
        """Delete what has expired, and drop erased users from what `identify` keeps in memory."""
        self.vault.sweep()
        self._host.forget_erased()

    def monitors(self, call: Call) -> Monitors:
        return Monitors(self._host, call.user, self._limits.monitor_lifetime_s)

    def transact(
        self,
        call: Call,
        act: Callable[[HeldWearer], Answer],
        content: Sequence[bytes] = (),
        monitors: Sequence[str] = (),
    ) -> Reply:
        """`act` in one transaction on the user, unless this request was answered before.

        It may run twice, and so must change nothing but the store. `monitors` are read ahead.
        """
        stand_in = None if call.caller.sees_who_is_enrolled else self._nobodys_templates
        items = [name for name in (call.answer_item, *map(item_of, monitors)) if name]
        with attributed_to(call.caller.key.key_id):
            return self._host.transact(
                call.user,
                lambda wearer: once(wearer.records, call, content, lambda: act(wearer)),
                stand_in,
                items,
            )

    def _monitor(
        self,
        call: Call,
        monitor_id: str,
        use: Callable[[Monitors], MonitorStatus],
        content: Sequence[bytes] = (),
    ) -> Reply:
        def act(_: HeldWearer) -> Answer:
            return answers.of_monitor(monitor_id, use(self.monitors(call)), call.caller)

        return self.transact(call, act, content, [monitor_id])


def _nobodys_templates(model: Model) -> dict[str, Template]:
    """One for every activity, so that an unknown id is scored whatever the probe shows."""
    analysis = model.analyse(simulate(0, seconds=20))
    assert analysis is not None
    rows = np.arange(len(analysis.windows))
    return {
        name: replace(model.template_of(analysis, name, rows), seconds=FULL_ENROLMENT_S)
        for name in analysis.model.calibration.activities
    }
