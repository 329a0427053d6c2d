"""A user's expiring items, which are read one at a time, unlike their templates and state."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from enrollment.checks import checked_bytes, checked_label
from enrollment.keys import cipher
from enrollment.sql import schema
from enrollment.users import patches
from enrollment.users.patches import BASE_SUFFIX
from enrollment.users.user_row import UserRow, tampered

_TABLE = schema.items
_OWN = schema.owned(_TABLE)
_NAMED = (_TABLE.c.user_hash == bindparam("owner")) & (_TABLE.c.name == bindparam("item"))
_SELECT_ONE = select(_TABLE.c.expires_s, _TABLE.c.ciphertext).where(_NAMED)
_SELECT_ALL = select(_TABLE.c.name, _TABLE.c.expires_s, _TABLE.c.ciphertext).where(_OWN)
_INSERT, _UPDATE = insert(_TABLE), update(_TABLE).where(_NAMED)
# A base must outlive its patch, whose expiry moves at every write.
_BASE_MARGIN_S = 600

# An expiry and a ciphertext, or None where there is no row.
ItemRow = tuple[int, bytes] | None


class Item(NamedTuple):
    name: str
    expires_s: int
    data: bytes


class Items:
    """`Transaction.items`, usable inside its block. Names are stored in the clear.

    The manifest holds the digest of a pinned item, so an older copy cannot be put back. It is
    read at every use of the user, so pin only a few. A large pinned item is stored as `patches`.
    """

    def __init__(
        self,
        connection: Connection,
        user: UserRow,
        now_s: float,
        fetched: Mapping[str, ItemRow] | None = None,
    ) -> None:
        self._connection, self._user, self._now_s = connection, user, now_s
        self._pins = user.manifest.pins
        self._stored = dict(fetched or {})
        self._unsaved: dict[str, ItemRow] = {}
        self._opened: dict[str, Item | None] = {}
        self._is_cleared = False

    @property
    def changed(self) -> bool:
        return bool(self._unsaved)

    def get(self, name: str) -> bytes | None:
        """Return None if the item was never put, was deleted or has expired."""
        if (item := self._open(checked_label(name))) is None or item.expires_s <= self._now_s:
            return None
        if name + BASE_SUFFIX not in self._pins:
            return item.data
        base = self._open(name + BASE_SUFFIX)
        return None if base is None else patches.joined(base.data, item.data)

    def put(self, name: str, data: bytes, lifetime_s: float, *, pinned: bool = False) -> None:
        """Add or replace an item."""
        for expired in [each for each, (_, end_s) in self._pins.items() if end_s <= self._now_s]:
            self._remove(expired)
        item = Item(checked_label(name), math.ceil(self._now_s + lifetime_s), checked_bytes(data))
        if pinned:
            item = self._patch_of(item)
        elif name + BASE_SUFFIX in self._pins:
            self._remove(name + BASE_SUFFIX)
        # The manifest keeps its order, which so tells which was written longest ago.
        self._pins.pop(name, None)
        self.write(item, pinned=pinned)

    def delete(self, name: str) -> None:
        """Remove an item, if it is there."""
        self._remove(checked_label(name))
        if name + BASE_SUFFIX in self._pins:
            self._remove(name + BASE_SUFFIX)

    def clear(self) -> None:
        self._is_cleared = True
        for each in (self._pins, self._stored, self._unsaved, self._opened):
            each.clear()

    def pinned(self) -> list[str]:
        """The names of the pinned items that have not expired, the last to be put last."""
        return [
            name
            for name, (_, end_s) in self._pins.items()
            if end_s > self._now_s and not name.endswith(BASE_SUFFIX)
        ]

    def rows(self) -> list[Item]:
        """Check and return every stored row, even one that has expired."""
        found = self._connection.execute(_SELECT_ALL, {"owner": self._user.user_hash})
        return sorted(self._decrypt(name, *row) for name, *row in found)

    def all(self) -> Iterator[Item]:
        """The same, with each patch applied to its base."""
        rows = {item.name: item for item in self.rows()}
        for name, item in rows.items():
            if (base := rows.get(name + BASE_SUFFIX)) is not None:
                yield item._replace(data=patches.joined(base.data, item.data))
            elif not (name.endswith(BASE_SUFFIX) and name.removesuffix(BASE_SUFFIX) in rows):
                yield item

    def write(self, item: Item, *, pinned: bool) -> None:
        """Encrypt a row under the user's present data key."""
        context = self._context(item.name, item.expires_s, pinned)
        ciphertext = cipher.encrypt(self._user.data_key, item.data, context)
        self._unsaved[item.name], self._opened[item.name] = (item.expires_s, ciphertext), item
        if pinned:
            self._pins[item.name] = hashlib.sha256(ciphertext).hexdigest(), item.expires_s

    def save(self) -> None:
        """Store the changes. Nothing is written before this."""
        execute, owner = self._connection.execute, self._user.user_hash
        if self._is_cleared:
            execute(delete(_TABLE).where(_OWN), {"owner": owner})
        for name, row in self._unsaved.items():
            key = {"owner": owner, "item": name}
            if row is None:
                execute(delete(_TABLE).where(_NAMED), key)
                continue
            values = {"expires_s": row[0], "ciphertext": row[1]}
            is_absent = name in self._stored and self._stored[name] is None
            # A sweep may have deleted a row since it was read.
            if is_absent or not execute(_UPDATE, values | key).rowcount:
                execute(_INSERT, values | {"user_hash": owner, "name": name})

    def _patch_of(self, item: Item) -> Item:
        base_name, old_base, old_patch = item.name + BASE_SUFFIX, None, None
        if base_name in self._pins and self._pins[base_name][1] >= item.expires_s:
            rows = self._open(base_name), self._open(item.name)
            old_base, old_patch = (None if row is None else row.data for row in rows)
        base, patch = patches.split(item.data, old_base, old_patch)
        if base is None and base_name in self._pins:
            self._remove(base_name)
        elif base is not None and base != old_base:
            self.write(Item(base_name, item.expires_s + _BASE_MARGIN_S, base), pinned=True)
        return item._replace(data=patch)

    def _remove(self, name: str) -> None:
        self._pins.pop(name, None)
        self._unsaved[name] = self._opened[name] = None

    def _open(self, name: str) -> Item | None:
        if name not in self._opened:
            if name not in self._stored:
                key = {"owner": self._user.user_hash, "item": name}
                found = (
                    None if self._is_cleared else self._connection.execute(_SELECT_ONE, key).first()
                )
                self._stored[name] = None if found is None else (found[0], found[1])
            row = self._stored[name]
            self._opened[name] = None if row is None else self._decrypt(name, *row)
        return self._opened[name]

    def _decrypt(self, name: str, expires_s: int, ciphertext: bytes) -> Item:
        pin = self._pins.get(name)
        try:
            context = self._context(name, expires_s, pin is not None)
            data = cipher.decrypt(self._user.data_key, ciphertext, context)
        except cipher.DecryptionError:
            raise tampered("an item was changed, swapped or put back") from None
        if pin is not None and hashlib.sha256(ciphertext).hexdigest() != pin[0]:
            raise tampered("an item was rolled back")
        return Item(name, int(expires_s), data)

    def _context(self, name: str, expires_s: int, pinned: bool) -> bytes:
        return cipher.pack(_TABLE.name, self._user.manifest.user, name, expires_s, int(pinned))
