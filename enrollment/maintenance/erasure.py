"""Erasing a user, and sweeping away what has expired."""

import math
from enum import Enum, auto
from typing import NamedTuple

from sqlalchemy import Connection, Table, delete, insert, select, tuple_

from enrollment.api_keys import revoke_tied_keys
from enrollment.audit import USER_ERASED, Event
from enrollment.errors import UnknownUserError
from enrollment.fleet import erase_share
from enrollment.keys import cipher
from enrollment.sql import schema
from enrollment.store import Store
from enrollment.users.records import restamp_store

_BATCH = 500
_SWEEP_LOCK = b"sweeping"


class Receipt(NamedTuple):
    """Names one request to erase. For `lifetime_s`, repeating that request does nothing."""

    name: str
    lifetime_s: float


class Erasure(Enum):
    OF_USER = auto()
    OF_NOBODY = auto()  # Only a stand-in, or keys that are tied to the id.
    REPEATED = auto()


def erase(store: Store, user_hash: bytes, receipt: Receipt | None, now_s: float) -> Erasure:
    users, receipts = schema.users.c, schema.receipts.c
    # Without the request's name, this says nothing of the user.
    key = cipher.derive_key(store.root.secret, "receipts")
    digest = cipher.keyed_hash(key, user_hash, receipt.name if receipt else "")
    with store.database.writing(user_hash) as connection:
        is_valid = (receipts.digest == digest) & (receipts.expires_s > int(now_s))
        if receipt and connection.scalar(select(receipts.digest).where(is_valid)):
            return Erasure.REPEATED
        query = select(users.pseudonym, users.expires_s).filter_by(user_hash=user_hash)
        pseudonym, expires_s = connection.execute(query).first() or ("", None)
        had_rows = _delete_rows(connection, user_hash) > 0
        # Even if the id has not enrolled yet: a key that was left could still enrol it.
        revocations = revoke_tied_keys(connection, user_hash)
        if not (had_rows or revocations):
            raise UnknownUserError
        was_user = had_rows and expires_s is None
        if was_user and receipt:
            connection.execute(delete(schema.receipts).filter_by(digest=digest))
            row = {"digest": digest, "expires_s": math.ceil(now_s + receipt.lifetime_s)}
            connection.execute(insert(schema.receipts), row)
        store.chain.append(connection, revocations)
        if had_rows:
            restamp_store(connection)
            erase_share(store, connection, str(pseudonym))
            store.chain.append(connection, [Event(USER_ERASED, {})], str(pseudonym))
    return Erasure.OF_USER if was_user else Erasure.OF_NOBODY


def sweep(store: Store, now_s: float) -> int:
    """Delete expired rows in short transactions, and return how many."""
    removed = 0
    for table in (schema.items, schema.receipts):
        while count := _sweep_batch(store, table, int(now_s)):
            removed += count
    expired = schema.users.c.expires_s <= int(now_s)
    for user_hash in store.database.taking_turns(store.user_hashes(expired)):
        with store.database.writing(user_hash) as connection:
            # It may have been used again, or enrolled, before its lock was had.
            if connection.scalar(select(expired).where(schema.users.c.user_hash == user_hash)):
                removed += _delete_rows(connection, user_hash)
    return removed


def _sweep_batch(store: Store, table: Table, now_s: int) -> int:
    expired = table.c.expires_s <= now_s
    # Passing over rows that a user's transaction holds rules out a deadlock with it.
    batch = select(*table.primary_key).where(expired).order_by(table.c.expires_s).limit(_BATCH)
    chosen = tuple_(*table.primary_key).in_(batch.with_for_update(skip_locked=True))
    with store.database.writing(_SWEEP_LOCK) as connection:
        return connection.execute(delete(table).where(chosen)).rowcount


def _delete_rows(connection: Connection, user_hash: bytes) -> int:
    """Remove a user's rows without decrypting them, and return how many there were."""
    return sum(
        connection.execute(delete(table).filter_by(user_hash=user_hash)).rowcount
        for table in (schema.users, *schema.USER_TABLES)
    )
