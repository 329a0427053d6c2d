"""API keys: who may call a service on this store. Only a keyed hash of each secret is kept."""

import re
import secrets
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, RowMapping, bindparam, delete, insert, select

from enrollment.audit import Event
from enrollment.checks import checked_label
from enrollment.errors import TamperedError, UsageError
from enrollment.keys import cipher
from enrollment.sql import schema
from enrollment.store import Store

_TOKEN = re.compile(r"bw1_(?P<key_id>[0-9a-f]{16})_[0-9a-f]{64}")
_TABLE = schema.api_keys
_SELECT = select(_TABLE).where(_TABLE.c.key_id == bindparam("key_id"))
_TAGGED_COLUMNS = ("key_id", "name", "scopes", "user_hash", "created", "secret_hash")


@dataclass(frozen=True)
class ApiKey:
    """`user_hash` is empty unless the key is tied to one user."""

    key_id: str
    name: str
    scopes: tuple[str, ...]
    created: str
    user_hash: bytes = field(repr=False)

    @property
    def is_tied(self) -> bool:
        return bool(self.user_hash)

    def described(self) -> dict[str, object]:
        """Ready for JSON."""
        known = {name: getattr(self, name) for name in ("key_id", "name", "created")}
        return known | {"scopes": list(self.scopes), "tied": self.is_tied}


class ApiKeys:
    """`Vault.api_keys`. Rows are authenticated: writing to the database makes or widens no key."""

    def __init__(self, store: Store, clock: Callable[[], float]) -> None:
        self._store, self._clock = store, clock
        self._key = cipher.derive_key(store.root.secret, "api keys")

    def create(
        self, name: str, scopes: Collection[str], user: str | None = None
    ) -> tuple[ApiKey, str]:
        """Return a new key and its token, which cannot be had again. `user` need not exist yet."""
        if not scopes or not all(re.fullmatch(r"[a-z]{1,32}", scope) for scope in scopes):
            raise UsageError("An API key needs at least one scope, each a lower-case word.")
        key_id = secrets.token_hex(8)
        token = f"bw1_{key_id}_{secrets.token_hex(32)}"
        row: dict[str, Any] = {
            "key_id": key_id,
            "name": name and checked_label(name),
            "scopes": " ".join(sorted(set(scopes))),
            "user_hash": b"" if user is None else self._store.root.user_hash(user),
            "created": datetime.fromtimestamp(self._clock(), UTC).isoformat(timespec="seconds"),
            # The secret has 256 random bits, so a slow hash would add nothing.
            "secret_hash": cipher.keyed_hash(self._key, "secret", token),
        }
        row["tag"] = self._tag(row)
        details = {"key_id": key_id, "scopes": row["scopes"], "tied": user is not None}
        with self._store.database.writing(row["user_hash"]) as connection:
            connection.execute(insert(_TABLE), row)
            self._store.chain.append(connection, [Event("vault.api_key_created", details)])
        return self._checked(row), token

    def revoke(self, key_id: str) -> None:
        """Remove a key, even a damaged one. Every process refuses it from its next request on."""
        with self._store.database.writing() as connection:
            statement = delete(_TABLE).filter_by(key_id=checked_label(key_id))
            if not connection.execute(statement).rowcount:
                raise UsageError("No API key has that id. See `biowatch api-keys list`.")
            self._store.chain.append(connection, [_revocation(key_id)])

    def authenticate(self, token: str) -> ApiKey | None:
        """Return the key that `token` proves, or None."""
        if not (match := _TOKEN.fullmatch(token)):
            return None
        row = self._store.database.first_row(_SELECT, key_id=match["key_id"])
        expected = cipher.keyed_hash(self._key, "secret", token)
        if row is None or not cipher.same_hash(expected, row["secret_hash"]):
            return None
        return self._checked(row)

    def covers(self, key: ApiKey, user: str) -> bool:
        """Whether the key is tied to this user or to nobody."""
        return not key.is_tied or cipher.same_hash(self._store.root.user_hash(user), key.user_hash)

    def all(self, user: str | None = None) -> list[ApiKey]:
        """All keys, or those tied to `user`, oldest first."""
        query = select(_TABLE).order_by(_TABLE.c.created, _TABLE.c.key_id)
        if user is not None:
            query = query.filter_by(user_hash=self._store.root.user_hash(user))
        with self._store.database.reading() as connection:
            return [self._checked(row) for row in connection.execute(query).mappings()]

    def exist(self) -> bool:
        return self._store.database.first_row(select(_TABLE.c.key_id).limit(1)) is not None

    def damaged(self, connection: Connection) -> tuple[str, ...]:
        """The ids of the keys whose rows were changed."""
        rows = connection.execute(select(_TABLE).execution_options(yield_per=1000)).mappings()
        return tuple(
            str(row["key_id"]) for row in rows if not cipher.same_hash(self._tag(row), row["tag"])
        )

    def _checked(self, row: Mapping[str, Any] | RowMapping) -> ApiKey:
        if not cipher.same_hash(self._tag(row), row["tag"]):
            raise TamperedError(
                "An API key's row was changed. Run `biowatch store check`, and revoke that key."
            )
        scopes = tuple(row["scopes"].split())
        return ApiKey(row["key_id"], row["name"], scopes, row["created"], row["user_hash"])

    def _tag(self, row: Mapping[str, Any] | RowMapping) -> bytes:
        return cipher.keyed_hash(self._key, "row", *(row[name] for name in _TAGGED_COLUMNS))


def revoke_tied_keys(connection: Connection, user_hash: bytes) -> list[Event]:
    """Remove one user's keys inside the caller's transaction, and return what it must log."""
    tied = _TABLE.c.user_hash == user_hash
    key_ids = connection.scalars(select(_TABLE.c.key_id).where(tied)).all()
    connection.execute(delete(_TABLE).where(tied))
    return [_revocation(str(key_id)) for key_id in key_ids]


def _revocation(key_id: str) -> Event:
    return Event("vault.api_key_revoked", {"key_id": key_id})
