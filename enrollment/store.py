"""An open store: created, migrated and unlocked, with what every operation on it needs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, select

from enrollment.audit import AuditChain, Event
from enrollment.errors import NoStoreError, StoreError, TamperedError
from enrollment.keys.keyring import Keyring
from enrollment.keys.root import Root
from enrollment.keys.wrapping import KeyWrapper
from enrollment.sql import migrations, schema
from enrollment.sql.database import Database
from enrollment.users.records import UserRecords
from enrollment.users.user_row import WITH_LAST_ENTRY, UserRow

ENROLLED = schema.users.c.expires_s.is_(None)
_BATCH = 500


@dataclass(frozen=True)
class Store:
    database: Database
    root: Root
    chain: AuditChain

    @classmethod
    def open(
        cls, database: Database, wrapper: KeyWrapper, clock: Callable[[], float], *, create: bool
    ) -> "Store":
        """Unlock a store. One that exists and is up to date is only read."""
        revision = None
        if database.may_hold_vault():
            with database.reading() as connection:
                revision = migrations.stored_revision(connection)
                if revision == schema.REVISION:
                    root = Root.unlock(connection, wrapper)
                    return cls(database, root, AuditChain(root, clock))
        if revision is None:
            if not create:
                raise NoStoreError(
                    f"There is no store at {database.path or 'that URL'}. "
                    "Check its location, or enrol somebody first."
                )
            # The key comes first, so that no crash and no racing process sees a store without it.
            if isinstance(wrapper, Keyring):
                wrapper.create()
                wrapper.active_key_id()
            database.create_file()
        with database.writing() as connection:
            return cls._set_up(database, connection, wrapper, clock)

    @classmethod
    def _set_up(
        cls,
        database: Database,
        connection: Connection,
        wrapper: KeyWrapper,
        clock: Callable[[], float],
    ) -> "Store":
        revision = migrations.stored_revision(connection)  # Another process may have been first.
        if revision != schema.REVISION:
            migrations.upgrade(connection)
        root = (Root.create if revision is None else Root.unlock)(connection, wrapper)
        chain = AuditChain(root, clock)
        if revision is None:
            key_id = root.current_key_id(connection)
            chain.start(connection)
            chain.append(connection, [Event("vault.created", {"key_id": key_id})])
            if isinstance(wrapper, Keyring):
                wrapper.claim(key_id, root.store_id)
        elif revision != schema.REVISION:
            chain.append(connection, [Event("vault.migrated", {"to": schema.REVISION})])
        return cls(database, root, chain)

    def load(
        self, connection: Connection, user_hash: bytes, items: Sequence[str] = ()
    ) -> UserRecords:
        """Load a user or a stand-in."""
        return UserRecords.load(connection, UserRow.load(connection, self.root, user_hash), items)

    def load_many(self, connection: Connection, user_hashes: Sequence[bytes]) -> list[UserRow]:
        """Those of the users who are still enrolled."""
        query = WITH_LAST_ENTRY.where(schema.users.c.user_hash.in_(user_hashes), ENROLLED)
        rows = connection.execute(query).all()
        return [UserRow.decrypt(connection, self.root, row) for row in rows]

    def user_hashes(self, *conditions: ColumnElement[bool]) -> Iterator[bytes]:
        """Yield users' hashes in bounded memory. One may be erased before the caller reaches it."""
        key = schema.users.c.user_hash
        for row in self.database.in_batches(select(key).where(*conditions), key, _BATCH):
            if not isinstance(row[key.name], bytes):
                raise TamperedError("The store's index of users was changed. Restore a backup.")
            yield row[key.name]

    def scrub(self, done: str) -> None:
        """Compact after a commit, and say in any failure that the commit stands."""
        try:
            self.database.compact()
        except StoreError as error:
            raise StoreError(
                f"{done}, but old ciphertext may remain in the file's free space. {error} "
                "Then run `biowatch store compact`."
            ) from None
