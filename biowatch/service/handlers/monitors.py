"""Monitors that live in the store between requests, as a user's pinned items."""

from collections.abc import Callable

from biowatch.auth.host import Host
from biowatch.auth.monitor.session import Monitor, MonitorStatus, StoredMonitor
from biowatch.service.http.problems import ProblemError
from biowatch.service.limits import MAX_MONITORS_PER_USER

_PREFIX = "monitor/"

Step = Callable[[Monitor], MonitorStatus]


class Monitors:
    """One user's monitors. Use it inside `Host.transaction`."""

    def __init__(self, host: Host, user: str, lifetime_s: float) -> None:
        self._host, self._user, self._lifetime_s = host, user, lifetime_s
        self._items = host.items(user)

    def exists(self, monitor_id: str) -> bool:
        return _PREFIX + monitor_id in self._items.pinned()

    def open(self, monitor_id: str, *, shared_clock: bool) -> MonitorStatus:
        monitor = self._host.monitor(self._user, None, shared_clock=shared_clock)
        # An app that forgets to close its monitors must not keep the wearer from a new one.
        for idle in self._items.pinned()[::-1][MAX_MONITORS_PER_USER - 1 :]:
            self._items.delete(idle)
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

    def _load(self, monitor_id: str) -> StoredMonitor:
        if not self.exists(monitor_id) or (saved := self._items.get(_PREFIX + monitor_id)) is None:
            raise _unknown()
        return self._host.monitor(self._user, saved)

    def _store(self, monitor_id: str, monitor: StoredMonitor) -> None:
        self._items.put(_PREFIX + monitor_id, monitor.to_bytes(), self._lifetime_s, pinned=True)


def _unknown() -> ProblemError:
    return ProblemError(
        "unknown_monitor", "The user has no such monitor: it was closed or has expired. Open one."
    )
