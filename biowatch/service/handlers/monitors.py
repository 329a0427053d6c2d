"""Monitors that live in the store between requests, as a user's pinned items."""

import re
from collections.abc import Callable

from biowatch.auth.host import Host
from biowatch.auth.monitor.session import Monitor, MonitorStatus, Standing, StoredMonitor
from biowatch.auth.store.state_format import decode, encode
from biowatch.service.http.problems import ProblemError
from biowatch.service.limits import MAX_MONITORS_PER_USER

# Sensor Logger's monitor opens by itself. So its step-up is kept apart, in a record that does not
# expire, or else waiting would end it.
LASTING_ID = "sensor-logger"

_PREFIX = "monitor/"

Step = Callable[[Monitor], MonitorStatus]


def item_of(monitor_id: str) -> str | None:
    """The name under which a monitor is stored, or None for an id that none can have."""
    return _PREFIX + monitor_id if re.fullmatch(r"[a-z0-9-]{1,64}", monitor_id) else None


class Monitors:
    """One user's monitors. Use it inside `Host.transact`."""

    def __init__(self, host: Host, user: str, lifetime_s: float) -> None:
        self._host, self._user, self._lifetime_s = host, user, lifetime_s
        self._records = host.records(user)
        self._items = self._records.items

    def exists(self, monitor_id: str) -> bool:
        standing = self._standing(monitor_id)
        return _PREFIX + monitor_id in self._items.pinned() or bool(
            standing and standing.step_up_cause
        )

    def open(self, monitor_id: str, *, shared_clock: bool) -> MonitorStatus:
        monitor = self._new(monitor_id, shared_clock=shared_clock)
        self._store(monitor_id, monitor)
        return monitor.status()

    def read(self, monitor_id: str) -> MonitorStatus:
        return self._load(monitor_id).status()

    def change(self, monitor_id: str, step: Step) -> MonitorStatus:
        status = step(monitor := self._load(monitor_id))
        self._store(monitor_id, monitor)
        return status

    def close(self, monitor_id: str) -> None:
        if not self.exists(monitor_id):
            raise _unknown()
        self._items.delete(_PREFIX + monitor_id)
        self._records.delete_state(_PREFIX + monitor_id)

    def _new(self, monitor_id: str, *, shared_clock: bool) -> StoredMonitor:
        monitor = self._host.monitor(self._user, None, shared_clock=shared_clock)
        if (standing := self._standing(monitor_id)) is not None:
            monitor.inherit(standing)
        return monitor

    def _standing(self, monitor_id: str) -> Standing | None:
        data = self._records.state(_PREFIX + monitor_id)
        return None if data is None else Standing(**decode(data, "monitor's standing")[0])

    def _load(self, monitor_id: str) -> StoredMonitor:
        if not self.exists(monitor_id):
            raise _unknown()
        if _PREFIX + monitor_id not in self._items.pinned():
            return self._new(monitor_id, shared_clock=False)
        if (saved := self._items.get(_PREFIX + monitor_id)) is None:
            raise _unknown()
        return self._host.monitor(self._user, saved)

    def _store(self, monitor_id: str, monitor: StoredMonitor) -> None:
        name = _PREFIX + monitor_id
        # An app that forgets to close its monitors must not keep the wearer from a new one.
        others = [each for each in self._items.pinned() if each != name]
        for idle in others[::-1][MAX_MONITORS_PER_USER - 1 :]:
            self._items.delete(idle)
        self._items.put(name, monitor.to_bytes(), self._lifetime_s, pinned=True)
        if monitor_id == LASTING_ID:
            self._records.put_state(name, encode(monitor.standing()._asdict()))


def _unknown() -> ProblemError:
    return ProblemError(
        "unknown_monitor", "The user has no such monitor: it was closed or has expired. Open one."
    )
