"""The one record that is the whole store's: a calibration, with some users' shares in it.

The audit log names the record's version, so neither an older one nor none can take its place.
Whoever changes it holds the log's head first, which also keeps an erasure from racing a new one.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

from sqlalchemy import Connection, delete, insert, select

from enrollment.audit import FLEET, FLEET_STAMP, USER_ERASED, Detail, Event
from enrollment.checks import checked_bytes
from enrollment.errors import TamperedError, WrongKeyError
from enrollment.keys import cipher
from enrollment.keys.root import Root
from enrollment.keys.wrapping import key_service_errors
from enrollment.sql import schema
from enrollment.store import Store
from enrollment.users.transaction import FleetRecord

_CALIBRATED, _RESET = "vault.fleet_calibrated", "vault.fleet_reset"
_SHARE_ERASED, _ROTATED = "vault.fleet_share_erased", "vault.fleet_rotated"
_AUDIT = schema.audit.c
_STAMP = select(FLEET_STAMP)
_LAST_ENTRY = (
    select(_AUDIT.event, _AUDIT.revision)
    .filter_by(pseudonym=FLEET)
    .order_by(_AUDIT.sequence.desc())
    .limit(1)
)
_BATCH = 500
_DAMAGED = (
    "The fleet's calibration fails its integrity check. Run `biowatch fleet reset` and calibrate "
    "again, or restore a backup."
)


@dataclass(frozen=True)
class _Reading:
    """Damage is raised only to a caller that needs the record."""

    stamp: int | None
    record: FleetRecord | None = field(default=None, repr=False)
    is_damaged: bool = False

    def __call__(self) -> FleetRecord | None:
        if self.is_damaged:
            raise TamperedError(_DAMAGED)
        return self.record


class Fleet:
    """`Vault.fleet`. It keeps the decrypted record until the audit log shows a change."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._last = _Reading(stamp=None)

    def read(self) -> FleetRecord | None:
        """Return the record in force. It is the same object for as long as it is unchanged."""
        with self._store.database.reading() as connection:
            return self.reading(connection)()

    def reading(self, connection: Connection, stamp: int | None = None) -> _Reading:
        """What `read` gives, when called. A `stamp` that came with a user's row saves a query."""
        if stamp is None:
            stamp = connection.scalar(_STAMP)
        while (last := self._last).stamp != stamp:
            try:
                last = _Reading(stamp, load(connection, self._store.root))
            except TamperedError:
                last = _Reading(stamp, is_damaged=True)
            # A writer on PostgreSQL sees others' commits between its own statements.
            if (stamp := connection.scalar(_STAMP)) == last.stamp:
                if not last.is_damaged:
                    self._last = last
                break
        return last

    def replace(self, data: bytes, shares: Mapping[str, bytes], **details: Detail) -> int:
        """Put a record in force in one commit, and return its version.

        `shares` are by pseudonym. That of a user who has been erased meanwhile is left out.
        """
        store, event = self._store, Event.from_caller("calibrated", details)
        with store.database.writing() as connection:
            key_id = store.root.current_key_id(connection)
            store.chain.head(connection, hold=True)
            version = _last_entry(connection)[1] + 1
            erased = _erased(connection, list(shares))
            kept = {
                name: checked_bytes(each) for name, each in shares.items() if name not in erased
            }
            _write(connection, store.root, key_id, FleetRecord(version, checked_bytes(data), kept))
            logged = Event(_CALIBRATED, {**event.details, "version": version})
            store.chain.append(connection, [logged], FLEET, version)
        return version

    def reset(self) -> bool:
        """Remove the record, even a damaged one, and say whether there was one."""
        store = self._store
        with store.database.writing() as connection:
            store.chain.head(connection, hold=True)
            is_expected, version = _last_entry(connection)
            if existed := bool(_delete(connection)) or is_expected:
                store.chain.append(connection, [Event(_RESET, {})], FLEET, version)
        self.forget()
        return existed

    def forget(self) -> None:
        """Drop the decrypted copy from memory."""
        self._last = _Reading(stamp=None)


def load(connection: Connection, root: Root) -> FleetRecord | None:
    """Decrypt the record and every share, and check them against the audit log."""
    is_expected, version = _last_entry(connection)
    rows = connection.execute(select(schema.fleet)).all()
    stored = {
        row.pseudonym: row.ciphertext for row in connection.execute(select(schema.fleet_shares))
    }
    if not (is_expected or rows or stored):
        return None
    if not is_expected or len(rows) != 1:
        raise TamperedError(_DAMAGED)
    try:
        with key_service_errors():
            key = root.wrapper.unwrap(rows[0].key_id, rows[0].wrapped_key, _context(root, version))
        plaintext = cipher.decrypt(key, rows[0].ciphertext, _context(root, version, ""))
        shares = {
            name: cipher.decrypt(key, each, _context(root, version, name))
            for name, each in stored.items()
        }
    except WrongKeyError:
        Root.unlock(connection, root.wrapper)  # Raises if the keyring is at fault instead.
        raise TamperedError(_DAMAGED) from None
    except cipher.DecryptionError:
        raise TamperedError(_DAMAGED) from None
    listed, _, data = plaintext.partition(b"\n")
    members = json.loads(listed)
    if shares.keys() != set(members) - _erased(connection, members):
        raise TamperedError(_DAMAGED)
    return FleetRecord(version, data, shares)


def move_to_key(store: Store, connection: Connection, key_id: str) -> None:
    """Encrypt the record anew, under a new data key. Call it in the commit that changes keys."""
    store.chain.head(connection, hold=True)
    if (record := load(connection, store.root)) is not None:
        _write(connection, store.root, key_id, record)
        store.chain.append(connection, [Event(_ROTATED, {})], FLEET, record.version)


def erase_share(store: Store, connection: Connection, pseudonym: str) -> None:
    """Call it in the commit that logs the user's erasure."""
    store.chain.head(connection, hold=True)
    if connection.execute(delete(schema.fleet_shares).filter_by(pseudonym=pseudonym)).rowcount:
        is_expected, version = _last_entry(connection)
        if is_expected:
            store.chain.append(connection, [Event(_SHARE_ERASED, {})], FLEET, version)


def _write(connection: Connection, root: Root, key_id: str, record: FleetRecord) -> None:
    _delete(connection)
    key, version = cipher.new_key(), record.version
    with key_service_errors():
        wrapped_key = root.wrapper.wrap(key_id, key, _context(root, version))
    plaintext = json.dumps(sorted(record.shares)).encode() + b"\n" + record.data
    ciphertext = cipher.encrypt(key, plaintext, _context(root, version, ""))
    row = {"store_id": root.store_id, "key_id": key_id, "wrapped_key": wrapped_key}
    connection.execute(insert(schema.fleet), {**row, "ciphertext": ciphertext})
    shares = [
        {"pseudonym": name, "ciphertext": cipher.encrypt(key, each, _context(root, version, name))}
        for name, each in record.shares.items()
    ]
    if shares:
        connection.execute(insert(schema.fleet_shares), shares)


def _delete(connection: Connection) -> int:
    tables = schema.fleet, schema.fleet_shares
    return sum(connection.execute(delete(table)).rowcount for table in tables)


def _last_entry(connection: Connection) -> tuple[bool, int]:
    """Whether the audit log says that there is a record, and the last version that it names."""
    event, version = connection.execute(_LAST_ENTRY).first() or (_RESET, 0)
    return event != _RESET, version if isinstance(version, int) else 0


def _erased(connection: Connection, pseudonyms: list[str]) -> set[str]:
    query = select(_AUDIT.pseudonym).filter_by(event=USER_ERASED)
    return {
        name
        for at in range(0, len(pseudonyms), _BATCH)
        for name in connection.scalars(
            query.where(_AUDIT.pseudonym.in_(pseudonyms[at : at + _BATCH]))
        )
    }


def _context(root: Root, version: int, *pseudonym: str) -> bytes:
    return cipher.pack(schema.fleet.name, root.store_id, version, *pseudonym)
