"""A user's expiring items, which are read one at a time, unlike their templates and state."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from enrollment.checks import checked_bytes, checked_label
from enrollment.keys import cipher
from enrollment.sql import schema
from enrollment.users.user_row import UserRow, tampered

_TABLE = schema.items
_OWN = _TABLE.c.user_hash == bindparam("owner")
_NAMED = _OWN & (_TABLE.c.name == bindparam("item"))
_SELECT = select(_TABLE.c.name, _TABLE.c.expires_s, _TABLE.c.ciphertext)
_SELECT_ONE, _SELECT_ALL = _SELECT.where(_NAMED), _SELECT.where(_OWN).order_by(_TABLE.c.name)
_INSERT, _UPDATE = insert(_TABLE), update(_TABLE).where(_NAMED)


class Item(NamedTuple):
    name: str
    expires_s: int
    data: bytes


class Items:
    """`Transaction.items`, usable inside its block. Names are stored in the clear.

    The manifest holds the digest of a pinned item, so an older copy cannot be put back. It is
    read at every use of the user, so pin only a few.
    """

    def __init__(self, connection: Connection, user: UserRow, now_s: float) -> None:
        self._connection, self._user, self._now_s = connection, user, now_s
        self._pins = user.manifest.pins
        self._absent: set[str] = set()
        self.changed = False

    def get(self, name: str) -> bytes | None:
        """Return None if the item was never put, was deleted or has expired."""
        row = self._connection.execute(_SELECT_ONE, self._key(name)).first()
        if row is None:
            self._absent.add(name)
            return None
        item = self._decrypt(row)
        return item.data if item.expires_s > self._now_s else None

    def put(self, name: str, data: bytes, lifetime_s: float, *, pinned: bool = False) -> None:
        """Add or replace an item."""
        for expired in [each for each, (_, end_s) in self._pins.items() if end_s <= self._now_s]:
            self.delete(expired)
        item = Item(checked_label(name), math.ceil(self._now_s + lifetime_s), checked_bytes(data))
        # The manifest keeps its order, which so tells which was written longest ago.
        self._pins.pop(name, None)
        self.write(item, pinned=pinned)

    def delete(self, name: str) -> None:
        """Remove an item, if it is there."""
        self._connection.execute(delete(_TABLE).where(_NAMED), self._key(name))
        self._pins.pop(name, None)
        self.changed = True

    def clear(self) -> None:
        self._connection.execute(delete(_TABLE).where(_OWN), {"owner": self._user.user_hash})
        self._pins.clear()

    def pinned(self) -> list[str]:
        """The names of the pinned items that have not expired, the last to be put last."""
        return [name for name, (_, end_s) in self._pins.items() if end_s > self._now_s]

    def all(self) -> Iterator[Item]:
        """Check and yield every stored item, even one that has expired."""
        rows = self._connection.execute(_SELECT_ALL, {"owner": self._user.user_hash}).all()
        return map(self._decrypt, rows)

    def write(self, item: Item, *, pinned: bool) -> None:
        """Store an item under the user's present data key."""
        context = self._context(item.name, item.expires_s, pinned)
        ciphertext = cipher.encrypt(self._user.data_key, item.data, context)
        values = {"expires_s": item.expires_s, "ciphertext": ciphertext}
        if (
            item.name in self._absent
            or not self._connection.execute(_UPDATE, values | self._key(item.name)).rowcount
        ):
            key = {"user_hash": self._user.user_hash, "name": item.name}
            self._connection.execute(_INSERT, values | key)
        self._absent.discard(item.name)
        if pinned:
            self._pins[item.name] = hashlib.sha256(ciphertext).hexdigest(), item.expires_s
        self.changed = True

    def _decrypt(self, row: Sequence[Any]) -> Item:
        name, expires_s, ciphertext = row
        pin = self._pins.get(name)
        try:
            context = self._context(name, expires_s, pin is not None)
            data = cipher.decrypt(self._user.data_key, ciphertext, context)
        except cipher.DecryptionError:
            raise tampered("an item was changed, swapped or put back") from None
        if pin is not None and hashlib.sha256(ciphertext).hexdigest() != pin[0]:
            raise tampered("an item was rolled back")
        return Item(name, int(expires_s), data)

    def _key(self, name: str) -> dict[str, str | bytes]:
        return {"owner": self._user.user_hash, "item": checked_label(name)}

    def _context(self, name: str, expires_s: int, pinned: bool) -> bytes:
        return cipher.pack(_TABLE.name, self._user.manifest.user, name, expires_s, int(pinned))
