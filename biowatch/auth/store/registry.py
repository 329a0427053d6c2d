"""`Registry`: the way into the vault, and the one place where its errors become biowatch's."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

import enrollment
from biowatch.auth.store.location import (
    KeyringArgument,
    StoreArgument,
    open_vault,
    resolve_keyring,
    resolve_store,
)
from biowatch.auth.store.wearer import (
    ADAPTATION_PREFIX,
    DEVICE,
    Calibrator,
    HeldWearer,
    StandIn,
    Wearer,
)
from biowatch.errors import InputError, StorageError, UnknownUserError
from biowatch.matching.model import Model
from biowatch.matching.template import Template
from enrollment import NoStoreError, Snapshot, Vault
from enrollment.checks import check_user_id
from enrollment.users.transaction import FleetRecord


@contextmanager
def _own_errors() -> Iterator[None]:
    try:
        yield
    except (enrollment.UnknownUserError, NoStoreError) as error:
        raise UnknownUserError(str(error)) from None
    except enrollment.UsageError as error:
        raise InputError(str(error)) from None
    except enrollment.VaultError as error:
        raise StorageError(str(error)) from error


class _Held(threading.local):
    """The user whom this thread holds for several steps, if any."""

    user: str | None = None
    wearer: HeldWearer


class Registry:
    """The enrolled users. Only an enrolment makes the store, so a mistyped path leaves nothing."""

    def __init__(
        self,
        store: StoreArgument,
        keyring: KeyringArgument,
        model: Model,
        calibrator: Calibrator,
        clock: Callable[[], float],
    ) -> None:
        self.model, self._calibrator, self._clock = model, calibrator, clock
        self._opened: Vault | None = None
        self._closed = False
        self._opening = threading.Lock()
        self._held = _Held()
        with _own_errors(), suppress(NoStoreError):
            self._location = resolve_store(store), resolve_keyring(keyring)
            self._vault()

    def now_s(self) -> float:
        now_s = self._clock()
        # A NaN would compare as neither locked nor expired.
        if not isinstance(now_s, int | float) or not math.isfinite(now_s):
            raise InputError("The clock must return seconds as a finite number, as time.time does.")
        return float(now_s)

    def read(self, user: str) -> Wearer[Snapshot]:
        with _own_errors():
            check_user_id(user)
            if user == self._held.user:
                return self._already_held(create=False)
            records = self._vault().read(user)
        return Wearer(records, self.model, self._calibrator)

    @contextmanager
    def hold(self, user: str, *, create: bool = False) -> Iterator[HeldWearer]:
        """Commit when the block ends. Act on a decision only after that."""
        with _own_errors():
            check_user_id(user)
            if user == self._held.user:
                yield self._already_held(create=create)
                return
            with self._vault(create=create).transaction(user, create=create) as records:
                yield HeldWearer(records, self.model, self._calibrator)

    @contextmanager
    def together(
        self,
        user: str,
        stand_in: Mapping[str, Template] | None,
        items: Sequence[str],
        *,
        optimistic: bool,
    ) -> Iterator[HeldWearer]:
        """Make all that this thread reads and changes of `user` in the block one transaction.

        The user need not exist. If they do not, `read` and `hold` raise as ever, or else give a
        `StandIn` with these templates. `Vault.transaction` explains the other arguments.
        """
        with (
            _own_errors(),
            self._vault().transaction(
                user, stand_in=True, optimistic=optimistic, items=items
            ) as records,
        ):
            if stand_in is not None and records.is_stand_in:
                self._held.wearer = StandIn(records, self.model, self._calibrator, stand_in)
            else:
                self._held.wearer = HeldWearer(records, self.model, self._calibrator)
            self._held.user = user
            try:
                yield self._held.wearer
            finally:
                del self._held.user, self._held.wearer

    def vault(self) -> Vault:
        """The vault itself, which is made if there is none. Its errors are its own."""
        with _own_errors():
            return self._vault(create=True)

    def users(self) -> list[str]:
        with _own_errors(), suppress(NoStoreError):
            return self._vault().users()
        return []

    def changes(
        self, since: Mapping[str, bytes]
    ) -> tuple[Mapping[str, bytes], Iterator[tuple[str, Wearer[Snapshot]]]]:
        """Every user's change stamp by id, and the users whose stamp is not the one in `since`.

        A stamp changes with a user's templates or adaptation, and when they are erased and enrol
        again, but not when they are verified. Who is absent from the stamps has been erased.

        Pass `{}` at first, and then the very stamps that the last call returned, once its users
        were all read. If nothing has changed, one query for one row shows that, and `since` itself
        comes back. Otherwise all stamps are scanned.

        The users are read in batches as the iterator advances, and one who is erased by then is
        left out. They have only their templates, adaptation and device, and no calibration.
        """
        with _own_errors(), suppress(NoStoreError):
            stamps, snapshots = self._vault().changes(since, ADAPTATION_PREFIX, DEVICE)
            return stamps, self._wearers(snapshots)
        return {}, iter(())

    def count(self) -> int:
        with _own_errors():
            return self._vault().count()

    def wearers(self, users: Iterable[str] | None = None) -> Iterator[tuple[str, Wearer[Snapshot]]]:
        """Those users, or all in a random order, as `changes` reads them but less the damaged."""
        with _own_errors():
            return self._wearers(self._vault().snapshots(users, ADAPTATION_PREFIX, DEVICE))

    def fleet(self) -> FleetRecord | None:
        with _own_errors(), suppress(NoStoreError):
            return self._vault().fleet.read()
        return None

    def forget_old_fleet(self) -> FleetRecord | None:
        """Drop from memory all but the calibration in force, and return that if it is sound."""
        fleet = None
        with suppress(StorageError):
            fleet = self.fleet()
        self.model_for(self.model.id, None, fleet)
        return fleet

    def model_for(self, model_id: str, device: str | None, fleet: FleetRecord | None) -> Model:
        """As `fleet` calibrates it for users of that device. It leaves nobody out of a cohort."""
        return self._calibrator(self.model.with_id(model_id), fleet, device, None)

    def put_fleet(self, data: bytes, shares: Mapping[str, bytes], **details: int) -> int:
        with _own_errors():
            return self._vault().fleet.replace(data, shares, **details)

    def reset_fleet(self) -> bool:
        with _own_errors():
            return self._vault().fleet.reset()

    def export(self, user: str) -> dict[str, object]:
        with _own_errors():
            return self._vault().export(user)

    def erase(self, user: str) -> None:
        with _own_errors():
            self._vault().erase(user)

    def close(self) -> None:
        self._closed = True
        if self._opened is not None:
            self._opened.close()

    def _already_held(self, *, create: bool) -> HeldWearer:
        wearer = self._held.wearer
        if wearer.records.is_stand_in and not isinstance(wearer, StandIn):
            if not create:
                raise enrollment.UnknownUserError
            wearer.records.admit()
        return wearer

    def _wearers(
        self, snapshots: Iterator[tuple[str, Snapshot]]
    ) -> Iterator[tuple[str, Wearer[Snapshot]]]:
        with _own_errors():
            yield from (
                (user, Wearer(records, self.model, self._calibrator)) for user, records in snapshots
            )

    def _vault(self, *, create: bool = False) -> Vault:
        with self._opening:
            if self._closed:
                raise InputError("The Authenticator is closed. Use it inside its `with` block.")
            if self._opened is None:
                self._opened = open_vault(*self._location, create=create, clock=self.now_s)
            return self._opened
