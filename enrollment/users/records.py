"""One user's templates and state: loading and checking them, and writing back what changed."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Delete,
    Executable,
    Insert,
    Table,
    Update,
    bindparam,
    delete,
    insert,
    null,
    select,
    union_all,
    update,
)

from enrollment.keys import cipher
from enrollment.sql import schema
from enrollment.users.items import ItemRow, Items
from enrollment.users.manifest import RowKey
from enrollment.users.patches import BASE_SUFFIX
from enrollment.users.user_row import UserRow, tampered

Ciphertexts = dict[RowKey, bytes]

_TEMPLATES, _STATES, _ITEMS = schema.templates.c, schema.states.c, schema.items.c


@cache
def _select_rows(items: int) -> Executable:
    """One round trip for a user's templates, state and some items.

    A name comes in the place of a template's activity, and an expiry in that of its version.
    """
    of_templates = (_TEMPLATES.activity, _TEMPLATES.model_id, _TEMPLATES.format_version)
    parts: list[Any] = [
        select(_TEMPLATES.ciphertext, *of_templates).where(schema.owned(schema.templates)),
        select(_STATES.ciphertext, _STATES.name, null(), null()).where(schema.owned(schema.states)),
    ]
    if items:
        names: list[Any] = [bindparam(f"item{number}") for number in range(items)]
        named = (_ITEMS.user_hash == bindparam("owner")) & _ITEMS.name.in_(names)
        parts.append(select(_ITEMS.ciphertext, _ITEMS.name, null(), _ITEMS.expires_s).where(named))
    return union_all(*parts)


class _Statements(NamedTuple):
    """One table's, for one user. Parameters that pick a row are its key's columns after `old_`."""

    insert: Insert
    update: Update
    delete: Delete


@cache
def _statements(table: Table) -> _Statements:
    row = [column == bindparam(f"old_{column.name}") for column in table.primary_key]
    return _Statements(insert(table), update(table).where(*row), delete(table).where(*row))


def fetch(
    connection: Connection, table: Table, user_hashes: Sequence[bytes], *only: ColumnElement[bool]
) -> dict[bytes, Ciphertexts]:
    """Several users' rows, by user."""
    query = select(table.c.ciphertext, *table.primary_key)
    found: dict[bytes, Ciphertexts] = defaultdict(dict)
    for ciphertext, owner, *key in connection.execute(
        query.where(table.c.user_hash.in_(user_hashes), *only)
    ):
        found[owner][tuple(key)] = ciphertext
    return found


class Rows:
    """A user's rows in one table. `plaintexts` may be edited, and `save` writes the difference."""

    def __init__(
        self, user: UserRow, table: Table, digests: dict[RowKey, str], found: Ciphertexts
    ) -> None:
        self._user = user
        self._table = table
        self._digests = digests
        if found.keys() != digests.keys():
            raise tampered("a row was removed or added")
        self.plaintexts = {key: self._decrypt(key, found[key]) for key in sorted(digests)}
        self._stored = dict(self.plaintexts)

    @property
    def changed(self) -> bool:
        return self.plaintexts != self._stored

    def save(self, connection: Connection, *, key_is_new: bool) -> None:
        """Write the rows that need it, and note their digests in the manifest."""
        statements = _statements(self._table)
        for key in self._stored | self.plaintexts:
            plaintext = self.plaintexts.get(key)
            if plaintext == self._stored.get(key) and not key_is_new:
                continue
            names = [column.name for column in self._table.primary_key]
            row = dict(zip(names, (self._user.user_hash, *key), strict=True))
            old = {f"old_{name}": value for name, value in row.items()}
            if plaintext is None:
                connection.execute(statements.delete, old)
                del self._digests[key]
                continue
            ciphertext = cipher.encrypt(self._user.data_key, plaintext, self._context(key))
            if key in self._stored:
                connection.execute(statements.update, {**old, "ciphertext": ciphertext})
            else:
                connection.execute(statements.insert, {**row, "ciphertext": ciphertext})
            self._digests[key] = hashlib.sha256(ciphertext).hexdigest()

    def _decrypt(self, key: RowKey, ciphertext: bytes) -> bytes:
        try:
            plaintext = cipher.decrypt(self._user.data_key, ciphertext, self._context(key))
        except cipher.DecryptionError:
            raise tampered("a row was changed or swapped") from None
        if hashlib.sha256(ciphertext).hexdigest() != self._digests[key]:
            raise tampered("a row was rolled back")
        return plaintext

    def _context(self, key: RowKey) -> bytes:
        return cipher.pack(self._table.name, self._user.manifest.user, *key)


@dataclass
class UserRecords:
    """A user's templates and state, checked as a whole. `restamp` asks for a new change stamp."""

    user: UserRow
    templates: Rows
    states: Rows
    restamp: bool = False
    fetched_items: dict[str, ItemRow] = field(default_factory=dict)

    @classmethod
    def of(cls, user: UserRow, templates: Ciphertexts, states: Ciphertexts) -> "UserRecords":
        return cls(
            user,
            Rows(user, schema.templates, user.manifest.templates, templates),
            Rows(user, schema.states, user.manifest.states, states),
        )

    @classmethod
    def load(
        cls, connection: Connection, user: UserRow, items: Sequence[str] = ()
    ) -> "UserRecords":
        """Fetch the rows of those `items` too, which saves a query for each."""
        bases = (name + BASE_SUFFIX for name in items if name + BASE_SUFFIX in user.manifest.pins)
        fetched: dict[str, ItemRow] = dict.fromkeys([*items, *bases])
        names = {f"item{number}": name for number, name in enumerate(fetched)}
        templates: Ciphertexts = {}
        states: Ciphertexts = {}
        found = connection.execute(_select_rows(len(names)), {"owner": user.user_hash, **names})
        for ciphertext, name, model_id, number in found.all():
            if model_id is not None:
                templates[name, model_id, number] = ciphertext
            elif number is None:
                states[(name,)] = ciphertext
            else:
                fetched[name] = number, ciphertext
        records = cls.of(user, templates, states)
        records.fetched_items = fetched
        return records

    @property
    def changed(self) -> bool:
        return self.templates.changed or self.states.changed

    def save(self, connection: Connection, *, replace_key: bool = False) -> None:
        if replace_key:
            items = Items(connection, self.user, now_s=0)
            kept = items.rows()
            self.user.data_key = cipher.new_key()
            for item in kept:
                items.write(item, pinned=item.name in self.user.manifest.pins)
            items.save()
        key_is_new = replace_key or self.user.is_new
        stamp = os.urandom(16) if self.restamp or self.templates.changed else None
        self.templates.save(connection, key_is_new=key_is_new)
        self.states.save(connection, key_is_new=key_is_new)
        self.user.save(connection, key_is_new=key_is_new, stamp=stamp)
        if stamp is not None:
            restamp_store(connection)


def restamp_store(connection: Connection) -> None:
    """Note that some user's stamp changed. It holds the audit log's head, so call it late."""
    connection.execute(update(schema.audit_head), {"stamp": os.urandom(16)})
