"""What a caller sees of one user: a read-only `Snapshot`, or a `Transaction`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

from enrollment.audit import Detail, Event
from enrollment.checks import checked_bytes, checked_label
from enrollment.errors import TamperedError, UsageError
from enrollment.keys import cipher
from enrollment.users import patches
from enrollment.users.items import Items
from enrollment.users.patches import BASE_SUFFIX
from enrollment.users.records import Rows, UserRecords


class TemplateKey(NamedTuple):
    """Which of a user's templates. These are stored in the clear, and authenticated."""

    activity: str
    model_id: str
    format_version: int


@dataclass(frozen=True, eq=False)
class FleetRecord:
    """The store's calibration: `data` that is nobody's, and users' `shares` by pseudonym."""

    version: int
    data: bytes = field(repr=False)
    shares: Mapping[str, bytes] = field(repr=False)


FleetReader = Callable[[], FleetRecord | None]


class Snapshot:
    """One user's data at one moment, already checked and decrypted.

    `fleet()` gives the store's calibration of that moment, unless users were read in bulk.
    """

    def __init__(self, records: UserRecords, fleet: FleetReader = lambda: None) -> None:
        self._records, self.fleet = records, fleet

    @property
    def pseudonym(self) -> str:
        """The random name under which the audit log knows this user."""
        return self._records.user.pseudonym

    @property
    def is_stand_in(self) -> bool:
        """Whether nobody is enrolled under this id. See `Vault.transaction`."""
        return self._records.user.is_stand_in

    def templates(self) -> dict[TemplateKey, bytes]:
        return templates_in(self._records.templates)

    def state(self, name: str) -> bytes | None:
        """Return a state record, or None if it was never put or was deleted by a caller."""
        base, patch = self._stored_state(name)
        return None if patch is None else patches.joined(base, patch)

    def states(self) -> dict[str, bytes]:
        names = (str(name) for (name,) in self._records.states.plaintexts)
        return {name: self.state(name) or b"" for name in names if not name.endswith(BASE_SUFFIX)}

    def seal(self, purpose: str, data: bytes) -> bytes:
        """Encrypt bytes for the caller to hold. They outlast rotation, but not erasure.

        Nothing is stored, so an older sealed value opens as well as the latest. Where that
        matters, seal a counter with the data and keep its current value in a state record.
        """
        seal_key = self._records.user.manifest.seal_key
        return cipher.encrypt(seal_key, checked_bytes(data), self._seal_context(purpose))

    def unseal(self, purpose: str, sealed: bytes) -> bytes:
        seal_key = self._records.user.manifest.seal_key
        try:
            return cipher.decrypt(seal_key, sealed, self._seal_context(purpose))
        except cipher.DecryptionError:
            raise TamperedError(
                "The sealed data was changed, or belongs to another user, purpose or enrolment. "
                "Discard it and start afresh."
            ) from None

    def _stored_state(self, name: str) -> tuple[bytes | None, bytes | None]:
        rows = self._records.states.plaintexts
        return rows.get((f"{name}{BASE_SUFFIX}",)), rows.get((name,))

    def _seal_context(self, purpose: str) -> bytes:
        return cipher.pack("sealed", self._records.user.manifest.user, checked_label(purpose))


class Transaction(Snapshot):
    """Exclusive access to one user. Reads see its own writes, which are stored when it ends."""

    def __init__(
        self, records: UserRecords, items: Items, events: list[Event], fleet: FleetReader
    ) -> None:
        super().__init__(records, fleet)
        self._items, self._events = items, events
        self._ended = False
        self.is_new = False

    @property
    def items(self) -> Items:
        self._require_open()
        return self._items

    def admit(self) -> None:
        """Make a stand-in a new user, who inherits nothing from it."""
        self._require_open()
        if self.is_stand_in:
            self._items.clear()
            self._records.states.plaintexts.clear()
            self._records.user.manifest.expires_s = None
            self._records.restamp = self.is_new = True

    def restamp(self) -> None:
        """Have `Vault.changes` report this user. A change of their templates does so by itself."""
        self._require_open()
        self._records.restamp = True

    def put_template(self, key: TemplateKey, data: bytes) -> None:
        """Add a template, or replace the one with this key."""
        self._require_open()
        if self.is_stand_in:
            raise UsageError("A stand-in holds no template. Admit it as a user first.")
        activity, model_id, version = key
        if type(version) is not int or not 0 <= version < 2**31:
            raise UsageError("A template's format version must be a whole number, 0 or more.")
        row_key = (checked_label(activity), checked_label(model_id), version)
        self._records.templates.plaintexts[row_key] = checked_bytes(data)

    def delete_template(self, key: TemplateKey) -> None:
        """Remove a template, if it is there."""
        self._require_open()
        self._records.templates.plaintexts.pop(key, None)

    def put_state(self, name: str, data: bytes) -> None:
        """Add or replace a state record. Its name is stored in the clear."""
        self._require_open()
        if checked_bytes(data) == self.state(checked_label(name)):
            return
        base, patch = patches.split(data, *self._stored_state(name))
        self.delete_state(name)
        self._records.states.plaintexts[(name,)] = patch
        if base is not None:
            self._records.states.plaintexts[(name + BASE_SUFFIX,)] = base

    def delete_state(self, name: str) -> None:
        """Remove a state record, if it is there."""
        self._require_open()
        for stored_name in (name, f"{name}{BASE_SUFFIX}"):
            self._records.states.plaintexts.pop((stored_name,), None)

    def record(self, event: str, /, **details: Detail) -> None:
        """Log an event about this user. Details are in the clear and outlive erasure."""
        self._require_open()
        self._events.append(Event.from_caller(event, details))

    def __enter__(self) -> "Transaction":
        return self

    def __exit__(self, *_: object) -> None:
        self._ended = True

    def _require_open(self) -> None:
        if self._ended:
            raise UsageError("The transaction has ended. Write inside its `with` block.")


def templates_in(rows: Rows) -> dict[TemplateKey, bytes]:
    return {TemplateKey(*cast(Any, key)): data for key, data in rows.plaintexts.items()}
