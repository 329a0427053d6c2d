"""`Host`: what a server needs of an `Authenticator` beyond its public methods."""

from collections.abc import Mapping
from contextlib import AbstractContextManager

from biowatch.auth.identify.gallery import Gallery
from biowatch.auth.monitor.session import StoredMonitor
from biowatch.auth.policy import Policy
from biowatch.auth.store.registry import Registry
from biowatch.auth.store.wearer import HeldWearer
from biowatch.matching.template import Template
from enrollment import Vault
from enrollment.users.items import Items


class Host:
    """Get one from `Authenticator.host`. It serves `biowatch.service`, and is not public."""

    def __init__(self, registry: Registry, policy: Policy, gallery: Gallery) -> None:
        self.model, self.policy = registry.model, policy
        self._registry, self._gallery = registry, gallery

    def vault(self) -> Vault:
        """The vault itself, which is made if there is none. Its errors are its own."""
        return self._registry.vault()

    def transaction(
        self, user: str, stand_in: Mapping[str, Template] | None = None
    ) -> AbstractContextManager[HeldWearer]:
        """Make this thread's calls about `user` one transaction, as `Registry.together` says."""
        return self._registry.together(user, stand_in)

    def items(self, user: str) -> Items:
        """The expiring items of a user who exists or has a stand-in, inside `transaction`."""
        with self._registry.hold(user) as wearer:
            return wearer.records.items

    def monitor(
        self, user: str, saved: bytes | None, *, shared_clock: bool = False
    ) -> StoredMonitor:
        """A new monitor, or the one whose `to_bytes` gave `saved`."""
        return StoredMonitor(self._registry, user, self.policy, saved, shared_clock)

    def forget_erased(self) -> None:
        """Drop the users whom any process erased from the cohorts and the gallery in memory."""
        self._registry.forget_old_fleet()
        with self._gallery.turn:
            if not self._gallery.is_empty:
                self._gallery.refresh()
