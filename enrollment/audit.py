"""The audit log: a keyed hash chain, with an authenticated head against truncation."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, RowMapping, Select, func, insert, literal_column, select, update

from enrollment.errors import TamperedError, UsageError
from enrollment.keys import cipher
from enrollment.keys.root import Root
from enrollment.sql import schema
from enrollment.sql.database import Database

Detail = str | int | bool | None

USER_CREATED = "vault.user_created"
USER_ERASED = "vault.user_erased"
STAND_IN_CREATED = "vault.stand_in_created"
# Entries about the fleet's record have this in the place of a pseudonym.
FLEET = "fleet"
_OF_FLEET = schema.audit.alias("of_fleet").c
# The number of the last such entry, which tells a process that its copy is out of date.
FLEET_STAMP = (
    select(func.coalesce(func.max(_OF_FLEET.sequence), literal_column("0")))
    .where(_OF_FLEET.pseudonym == literal_column(f"'{FLEET}'"))
    .scalar_subquery()
)
_MAX_DETAILS_BYTES = 1024
_BATCH = 2000
_CHAINED_COLUMNS = ("sequence", "time", "event", "pseudonym", "revision", "details")
_HEAD = select(schema.audit_head)
_HOLD_HEAD, _MOVE_HEAD = _HEAD.with_for_update(), update(schema.audit_head)
_APPEND = insert(schema.audit)

_api_key_id: ContextVar[str | None] = ContextVar("api_key_id", default=None)


@contextmanager
def attributed_to(api_key_id: str) -> Iterator[None]:
    """Name this API key in every entry that the block writes."""
    token = _api_key_id.set(api_key_id)
    try:
        yield
    finally:
        _api_key_id.reset(token)


@dataclass(frozen=True)
class Event:
    """An entry that is yet to be written."""

    name: str
    details: Mapping[str, Detail]

    @classmethod
    def from_caller(cls, name: str, details: Mapping[str, Detail]) -> "Event":
        """Refuse the vault's own names, which have a dot, and the types of biometric data."""
        if not (isinstance(name, str) and re.fullmatch(r"[a-z][a-z0-9_]{0,63}", name)):
            raise UsageError("An audit event's name must be lower-case letters, digits and _.")
        if (
            not all(isinstance(value, Detail) for value in details.values())
            or len(json.dumps(details)) > _MAX_DETAILS_BYTES
        ):
            raise UsageError(
                f"Audit details must be text, whole numbers or booleans, {_MAX_DETAILS_BYTES} "
                "bytes at most. Leave scores and templates out."
            )
        return cls(name, details)


@dataclass(frozen=True)
class AuditEntry:
    """`pseudonym` is random, and only the user's own row ties it to them. None means no user."""

    sequence: int
    time: str
    event: str
    pseudonym: str | None
    details: Mapping[str, Detail]


@dataclass(frozen=True)
class AuditSummary:
    """A sound log. Keep `anchor` elsewhere, and pass it to a later `verify`."""

    entries: int
    anchor: str


class AuditChain:
    """Writes and authenticates entries inside the caller's transaction."""

    def __init__(self, root: Root, clock: Callable[[], float]) -> None:
        self._store_id = root.store_id
        self._key = cipher.derive_key(root.secret, "audit log")
        self._clock = clock
        self.first_link = cipher.keyed_hash(self._key, "start", root.store_id)

    def start(self, connection: Connection) -> None:
        head = self._head_row(0, self.first_link)
        connection.execute(insert(schema.audit_head).values(store_id=self._store_id, **head))

    def append(
        self,
        connection: Connection,
        events: Sequence[Event],
        pseudonym: str = "",
        revision: int = 0,
    ) -> None:
        """Call this last in a transaction: all writers queue for the head until the commit."""
        if not events:
            return
        sequence, link = self.head(connection, hold=True)
        time = datetime.fromtimestamp(self._clock(), UTC).isoformat(timespec="milliseconds")
        caller = {"api_key": key_id} if (key_id := _api_key_id.get()) else {}
        for event in events:
            sequence += 1
            details = json.dumps({**event.details, **caller}, sort_keys=True)
            values = (sequence, time, event.name, pseudonym, revision, details)
            row = dict(zip(_CHAINED_COLUMNS, values, strict=True))
            link = self.link_after(link, row)
            connection.execute(_APPEND, {**row, "link": link})
        connection.execute(_MOVE_HEAD, self._head_row(sequence, link))

    def head(self, connection: Connection, *, hold: bool = False) -> tuple[int, bytes]:
        """Return the last entry's number and link."""
        row = connection.execute(_HOLD_HEAD if hold else _HEAD).first()
        if (
            row is None
            or not isinstance(row.sequence, int)
            or not cipher.same_hash(self._head_row(row.sequence, row.link)["tag"], row.tag)
        ):
            raise _broken("has a changed or missing head")
        return row.sequence, row.link

    def link_after(self, previous: bytes, row: Mapping[str, Any] | RowMapping) -> bytes:
        return cipher.keyed_hash(self._key, "entry", previous, *(row[c] for c in _CHAINED_COLUMNS))

    def _head_row(self, sequence: int, link: bytes) -> dict[str, Any]:
        tag = cipher.keyed_hash(self._key, "head", sequence, link)
        return {"sequence": sequence, "link": link, "tag": tag}


class AuditLog:
    """`Vault.audit`. Entries about a user are written through their `Transaction`."""

    def __init__(self, database: Database, chain: AuditChain) -> None:
        self._database = database
        self._chain = chain

    def record(self, event: str, /, **details: Detail) -> None:
        """Log an event that concerns no single user."""
        checked = Event.from_caller(event, details)
        with self._database.writing() as connection:
            self._chain.append(connection, [checked])

    def entries(self, pseudonym: str | None = None) -> Iterator[AuditEntry]:
        """Yield all entries or one user's, oldest first, each checked against the one before it.

        Only `verify` shows that none is missing.
        """
        before = schema.audit.alias()
        query = select(schema.audit, before.c.link.label("previous")).outerjoin(
            before, before.c.sequence == schema.audit.c.sequence - 1
        )
        if pseudonym is not None:
            query = query.where(schema.audit.c.pseudonym == pseudonym)
        for row in self._rows(query):
            self._check(row, self._chain.first_link if row["sequence"] == 1 else row["previous"])
            details = json.loads(row["details"])
            yield AuditEntry(
                row["sequence"], row["time"], row["event"], row["pseudonym"] or None, details
            )

    def verify(self, anchor: str | None = None) -> AuditSummary:
        """Raise `TamperedError` if an entry was changed, added, moved or removed.

        Putting back an older copy of the whole log shows only against an `anchor` from later on.
        """
        if anchor is not None and not re.fullmatch(r"[0-9]+:[0-9a-f]{64}", anchor):
            raise UsageError("That is no anchor. Give one that an earlier verification printed.")
        with self._database.reading() as connection:
            length, last_link = self._chain.head(connection)
            if connection.scalar(select(func.count()).select_from(schema.audit)) != length:
                raise _broken("has lost or gained entries")
        link, anchored = self._chain.first_link, anchor is None
        for row in self._rows(select(schema.audit).where(schema.audit.c.sequence <= length)):
            link = self._check(row, link)
            anchored = anchored or anchor == f"{row['sequence']}:{link.hex()}"
        if link != last_link:
            raise _broken("does not end at its head")
        if not anchored:
            raise _broken("lacks the anchor, so it was rolled back or is another store's")
        return AuditSummary(length, f"{length}:{link.hex()}")

    def _check(self, row: RowMapping, previous: bytes) -> bytes:
        link = self._chain.link_after(previous, row)
        if not isinstance(row["sequence"], int):
            raise _broken("has a misnumbered entry")
        if not cipher.same_hash(link, row["link"]):
            raise _broken(f"was changed at or just before entry {row['sequence']}")
        return link

    def _rows(self, query: Select[Any]) -> Iterator[RowMapping]:
        return self._database.in_batches(query, schema.audit.c.sequence, _BATCH)


def _broken(problem: str) -> TamperedError:
    return TamperedError(f"The audit log {problem}. Keep the store as evidence; restore a backup.")
