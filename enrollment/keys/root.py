"""The store's root key, from which the keys for user hashes and for the audit log derive."""

import os
from dataclasses import dataclass, field
from functools import cached_property

from sqlalchemy import Connection, insert, select, update

from enrollment.checks import check_user_id
from enrollment.errors import TamperedError
from enrollment.keys import cipher
from enrollment.keys.wrapping import KeyWrapper, key_service_errors
from enrollment.sql import schema


@dataclass(frozen=True)
class Root:
    """An unlocked store's identity. Rotation wraps `secret` anew and never changes it."""

    store_id: str
    wrapper: KeyWrapper = field(repr=False)
    secret: bytes = field(repr=False)

    @classmethod
    def create(cls, connection: Connection, wrapper: KeyWrapper) -> "Root":
        root = cls(os.urandom(16).hex(), wrapper, cipher.new_key())
        connection.execute(insert(schema.root).values(store_id=root.store_id, **root._wrapped()))
        return root

    @classmethod
    def unlock(cls, connection: Connection, wrapper: KeyWrapper) -> "Root":
        """Raise `WrongKeyError` unless `wrapper` holds this store's key."""
        return cls._unlock(connection, wrapper, hold=False)[0]

    def current_key_id(self, connection: Connection) -> str:
        """Name the master key for new data keys, and keep it current until the commit.

        The store names it, not the keyring, so that a process with a stale copy of the keyring
        fails instead of writing under a retired key.
        """
        stored, key_id = self._unlock(connection, self.wrapper, hold=True)
        if not cipher.same_hash(self.secret, stored.secret):
            raise TamperedError("The store was replaced while it was open. Open it again.")
        return key_id

    def move_to_active_key(self, connection: Connection) -> str:
        """Make the wrapper's active key the store's current one, and return its id."""
        wrapped = self._wrapped()
        connection.execute(update(schema.root).values(wrapped))
        return str(wrapped["key_id"])

    def user_hash(self, user: str) -> bytes:
        check_user_id(user)
        return cipher.keyed_hash(self._index_key, user)

    @cached_property
    def _index_key(self) -> bytes:
        return cipher.derive_key(self.secret, "user index")

    def _wrapped(self) -> dict[str, str | bytes]:
        with key_service_errors():
            key_id = self.wrapper.active_key_id()
            wrapped_key = self.wrapper.wrap(key_id, self.secret, _context(self.store_id))
        return {"key_id": key_id, "wrapped_key": wrapped_key}

    @classmethod
    def _unlock(
        cls, connection: Connection, wrapper: KeyWrapper, *, hold: bool
    ) -> tuple["Root", str]:
        query = select(schema.root)
        rows = connection.execute(query.with_for_update(read=True) if hold else query).all()
        if len(rows) != 1:
            raise TamperedError("The store's root key was removed or doubled. Restore a backup.")
        store_id, key_id, wrapped_key = rows[0]
        with key_service_errors():
            secret = wrapper.unwrap(key_id, wrapped_key, _context(store_id))
        return cls(store_id, wrapper, secret), key_id


def _context(store_id: str) -> bytes:
    return cipher.pack("root key", store_id)
