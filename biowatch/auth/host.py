"""`Host`: what a server needs of an `Authenticator` beyond its public methods."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import TypeVar

from biowatch.auth.identify.gallery import Gallery
from biowatch.auth.monitor.session import StoredMonitor
from biowatch.auth.policy import Policy
from biowatch.auth.store.registry import Registry
from biowatch.auth.store.wearer import HeldWearer
from biowatch.errors import StorageError
from biowatch.matching.template import Template
from enrollment import Transaction, Vault
from enrollment.errors import OvertakenError, TamperedError

_Result = TypeVar("_Result")


class Host:
    """Get one from `Authenticator.host`. It serves `biowatch.service`, and is not public."""

    def __init__(self, registry: Registry, policy: Policy, gallery: Gallery) -> None:
        self.model, self.policy = registry.model, policy
        self._registry, self._gallery = registry, gallery

    def vault(self) -> Vault:
        """The vault itself, which is made if there is none. Its errors are its own."""
        return self._registry.vault()

    def transaction(self, user: str) -> AbstractContextManager[HeldWearer]:
        """Make this thread's calls about `user` one transaction, as `Registry.together` says."""
        return self._registry.together(user, None, (), optimistic=False)

    def transact(
        self,
        user: str,
        act: Callable[[HeldWearer], _Result],
        stand_in: Mapping[str, Template] | None,
        items: Sequence[str],
    ) -> _Result:
        """Run `act` as one `transaction`, with those `items` read ahead.

        It runs with no lock, so that scoring holds up nobody and takes none of a pooler's
        connections. If the user was changed meanwhile, it runs again while they are held.
        """
        try:
            with self._registry.together(user, stand_in, items, optimistic=True) as wearer:
                return act(wearer)
        except StorageError as error:
            if not isinstance(error.__cause__, OvertakenError | TamperedError):
                raise
        with self._registry.together(user, stand_in, items, optimistic=False) as wearer:
            return act(wearer)

    def records(self, user: str) -> Transaction:
        """The records of a user who exists or has a stand-in, inside `transact`."""
        with self._registry.hold(user) as wearer:
            return wearer.records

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
