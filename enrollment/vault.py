"""The vault's front door."""

import base64
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Self, TypeVar

from sqlalchemy import Connection, false, func, select, update

from enrollment import stamps
from enrollment.api_keys import ApiKeys
from enrollment.audit import STAND_IN_CREATED, USER_CREATED, USER_ERASED, AuditLog, Event
from enrollment.errors import UnknownUserError, UsageError
from enrollment.fleet import Fleet, erase_share
from enrollment.keys.wrapping import KeyWrapper
from enrollment.maintenance import erasure
from enrollment.maintenance.integrity import Health, check_users, delete_orphans, vanished_users
from enrollment.maintenance.rotation import Keys
from enrollment.sql import schema
from enrollment.sql.database import Database, reconnecting
from enrollment.sql.location import Location
from enrollment.sql.read_only import open_database
from enrollment.store import ENROLLED, Store
from enrollment.users.items import Items
from enrollment.users.records import Rows, UserRecords, fetch, restamp_store
from enrollment.users.transaction import Snapshot, TemplateKey, Transaction, templates_in
from enrollment.users.user_row import UserRow

_Result = TypeVar("_Result")

_STAND_IN_LIFETIME_S = 7 * 86400
_PING_LOCK = b"pinging"


class Vault:
    """Users' templates and state, encrypted in a SQL store. Threads may share one.

    Args:
        store: A SQLite file's path, or a database URL.
        keyring: A `Keyring`, or another holder of master keys.
        create: Whether to make the store, and a `Keyring`'s file with it, if there is no store.
        clock: Seconds since 1970, for the audit log and for what expires.
    """

    def __init__(
        self,
        store: Location,
        keyring: KeyWrapper,
        *,
        create: bool = True,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._database = open_database(store)
        self._clock = clock
        try:
            self._store = Store.open(self._database, _checked(keyring), clock, create=create)
        except BaseException:
            self._database.close()
            raise
        self.fleet = Fleet(self._store)
        self.keys = Keys(self._store)
        self.audit = AuditLog(self._database, self._store.chain)
        self.api_keys = ApiKeys(self._store, clock)

    @property
    def path(self) -> Path | None:
        """The SQLite file, or None on PostgreSQL."""
        return self._database.path

    def read(self, user: str) -> Snapshot:
        """Read a user without locking them. To decide on what is read, use `transaction`."""
        user_hash = self._store.root.user_hash(user)
        with self._database.reading() as connection:
            records = self._store.load(connection, user_hash)
            fleet = self.fleet.reading(connection, records.user.fleet_stamp)
        if records.user.is_stand_in:
            raise UnknownUserError
        return Snapshot(records, fleet)

    @contextmanager
    def transaction(
        self,
        user: str,
        *,
        create: bool = False,
        stand_in: bool = False,
        optimistic: bool = False,
        items: Sequence[str] = (),
    ) -> Iterator[Transaction]:
        """Hold a user against all other threads and processes.

        Leaving the block commits all its writes durably; an exception commits none. Act on a
        decision only after the block, because the commit can fail. With `create`, an unknown
        user is no error, and comes to exist if the block writes or records anything.

        With `stand_in`, an unknown id gets state and items of its own, which expire a week after
        their last change. To every other call it stays unknown, though `erase` removes it.

        An `optimistic` one holds nobody until the block has ended, and then raises `OvertakenError`
        if the user has changed. Since it reads unlocked, another's commit can also look like
        tampering. After either, run the block again without it. `items` are read in advance.
        """
        user_hash = self._store.root.user_hash(user)
        with self._database.writing_later() as connection:

            def load() -> UserRecords:
                if not optimistic:
                    self._database.begin_writing(connection, user_hash)
                return self._store.load(connection, user_hash, items)

            try:
                records = reconnecting(connection, load)
            except UnknownUserError:
                records = UserRecords.of(UserRow.new(self._store.root, user), {}, {})
            row, now_s = records.user, self._clock()
            if row.is_new or row.is_stand_in:
                if not (create or stand_in):
                    raise UnknownUserError
                row.manifest.expires_s = math.ceil(now_s) + _STAND_IN_LIFETIME_S
            events: list[Event] = []
            own_items = Items(connection, row, now_s, records.fetched_items)
            fleet = self.fleet.reading(connection, row.fleet_stamp)
            with Transaction(records, own_items, events, fleet) as transaction:
                if create:
                    transaction.admit()
                yield transaction
            is_changed = records.changed or own_items.changed
            if optimistic:
                self._database.begin_writing(connection, user_hash)
                # Saving checks it too, for a row that exists.
                if transaction.is_new or row.is_new or not is_changed:
                    row.require_unchanged(connection)
            if transaction.is_new or row.is_new:
                if not (
                    events or own_items.changed or transaction.templates() or transaction.states()
                ):
                    return
                events.insert(0, Event(STAND_IN_CREATED if row.is_stand_in else USER_CREATED, {}))
                is_changed = True
            if is_changed:
                own_items.save()
                records.save(connection)
            self._store.chain.append(connection, events, row.pseudonym, row.manifest.revision)

    def changes(
        self, since: Mapping[str, bytes], *state_prefixes: str
    ) -> tuple[stamps.Stamps, Iterator[tuple[str, Snapshot]]]:
        """Return every user's change stamp, and the users whose stamp is not the one in `since`.

        Their snapshots have only the state whose name starts with one of `state_prefixes`.
        """
        return stamps.changes(self._store, since, state_prefixes)

    def count(self) -> int:
        """Return the number of users."""
        with self._database.reading() as connection:
            query = select(func.count()).select_from(schema.users).where(ENROLLED)
            return connection.scalar(query) or 0

    def snapshots(
        self, users: Iterable[str] | None, *state_prefixes: str
    ) -> Iterator[tuple[str, Snapshot]]:
        """Yield those users, or all in an order that is as good as random, with state as `changes`.

        No lock is held between batches, and whoever is damaged or erased by then is left out.
        """
        store = self._store
        hashes = store.user_hashes(ENROLLED) if users is None else map(store.root.user_hash, users)
        return stamps.sound_snapshots(store, hashes, state_prefixes)

    def users(self) -> list[str]:
        """Return all user ids, sorted."""
        return sorted(self._each_user(lambda _, row: row.manifest.user))

    def all_templates(self) -> Iterator[tuple[str, dict[TemplateKey, bytes]]]:
        """Yield each user with their templates, in no set order and holding no lock between."""

        def read(connection: Connection, row: UserRow) -> tuple[str, dict[TemplateKey, bytes]]:
            found = fetch(connection, schema.templates, [row.user_hash])[row.user_hash]
            rows = Rows(row, schema.templates, row.manifest.templates, found)
            return row.manifest.user, templates_in(rows)

        return self._each_user(read)

    def export(self, user: str) -> dict[str, object]:
        """Return all that is held on a user, decrypted and ready for JSON, and log that."""
        user_hash = self._store.root.user_hash(user)
        with self._database.writing(user_hash) as connection:
            records = self._store.load(connection, user_hash)
            snapshot, row = Snapshot(records), records.user
            if row.is_stand_in:
                raise UnknownUserError
            items = list(Items(connection, row, now_s=0).all())
            api_keys = [key.described() for key in self.api_keys.all(user)]
            fleet = self.fleet.reading(connection, row.fleet_stamp).record
            share = fleet and fleet.shares.get(row.pseudonym)
            history = [asdict(entry) for entry in self.audit.entries(row.pseudonym)]
            exported = [Event("vault.user_exported", {})]
            self._store.chain.append(connection, exported, row.pseudonym, row.manifest.revision)
        return {
            "format": "biowatch-user-export",
            "version": 1,
            "user": user,
            "templates": [
                {**key._asdict(), "base64": base64.b64encode(data).decode()}
                for key, data in snapshot.templates().items()
            ],
            "states": [
                {"name": name, "base64": base64.b64encode(data).decode()}
                for name, data in snapshot.states().items()
            ],
            "items": [
                {"name": name, "expires_s": expires_s, "base64": base64.b64encode(data).decode()}
                for name, expires_s, data in items
            ],
            "fleet_share": base64.b64encode(share).decode() if share else None,
            "api_keys": api_keys,
            "audit": history,
        }

    def erase(
        self, user: str, *, compact: bool = True, receipt: erasure.Receipt | None = None
    ) -> bool:
        """Remove a user, even a damaged one, and leave none of their ciphertext in SQLite's files.

        That takes rewriting the file. To erase many, pass `compact=False` and `compact` once.
        The API keys that are tied to the id go too, even if it then proves unknown. Return False
        for a repeated `receipt`.
        """
        erased = erasure.erase(
            self._store, self._store.root.user_hash(user), receipt, self._clock()
        )
        self.fleet.forget()
        if compact:
            self._store.scrub("The user is erased")
        if erased == erasure.Erasure.OF_NOBODY:
            raise UnknownUserError
        return erased == erasure.Erasure.OF_USER

    def discard(self, pseudonym: str) -> None:
        """Erase a user whom `check` can name only by pseudonym."""
        with self._database.reading() as connection:
            query = select(schema.users.c.user_hash).filter_by(pseudonym=pseudonym)
            user_hashes = connection.scalars(query).all()
            vanished = pseudonym in vanished_users(connection)
        if vanished:
            with self._database.writing() as connection:
                delete_orphans(connection)
                restamp_store(connection)
                erase_share(self._store, connection, pseudonym)
                self._store.chain.append(connection, [Event(USER_ERASED, {})], pseudonym)
        elif len(user_hashes) == 1:
            erasure.erase(self._store, user_hashes[0], None, self._clock())
        else:
            raise UsageError("No single user has that pseudonym. See `biowatch store check`.")
        self._store.scrub("The user is erased")

    def sweep(self) -> int:
        """Delete the rows of expired items, receipts and stand-ins, and return how many."""
        return erasure.sweep(self._store, self._clock())

    def ping(self) -> None:
        """Raise unless the database takes writes and the keyring still opens it."""
        with self._database.writing(_PING_LOCK) as connection:
            connection.execute(update(schema.root).values(key_id="").where(false()))
            self._store.root.unlock(connection, self._store.root.wrapper)

    def compact(self) -> bool:
        """Rewrite a SQLite store without what was deleted. Other processes wait meanwhile.

        Return False on PostgreSQL, where that is left to the server's administrator.
        """
        self._database.compact()
        return self._database.path is not None

    def check(self) -> Health:
        """Decrypt and check every user's rows."""
        return check_users(self._store)

    def backup(self, destination: str | os.PathLike[str]) -> int:
        """Write a checked, encrypted copy without the keys, and return its number of users."""
        from enrollment.maintenance.backup import write_backup

        return write_backup(self._store, Path(destination).expanduser(), self._clock)

    @staticmethod
    def restore(backup: str | os.PathLike[str], store: Location, keyring: KeyWrapper) -> int:
        """Check a backup, copy it to where no store is, and return its number of users."""
        from enrollment.maintenance.backup import restore_backup

        with closing(Database(store)) as database:
            return restore_backup(Path(backup).expanduser(), database, _checked(keyring), time.time)

    def close(self) -> None:
        self.fleet.forget()
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _each_user(self, read: Callable[[Connection, UserRow], _Result]) -> Iterator[_Result]:
        for user_hash in self._store.user_hashes(ENROLLED):
            results = []
            with self._database.reading() as connection, suppress(UnknownUserError):
                row = UserRow.load(connection, self._store.root, user_hash)
                results.append(read(connection, row))
            yield from results


def _checked(keyring: KeyWrapper) -> KeyWrapper:
    if not isinstance(keyring, KeyWrapper):
        raise UsageError("The keyring must have the methods active_key_id, wrap and unwrap.")
    return keyring
