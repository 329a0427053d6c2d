"""Change stamps, with which a cache of everybody's templates finds what to read again."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice

from sqlalchemy import Connection, false, or_, select

from enrollment.errors import TamperedError
from enrollment.sql import schema
from enrollment.store import ENROLLED, Store
from enrollment.users.records import Rows, UserRecords, fetch
from enrollment.users.transaction import Snapshot
from enrollment.users.user_row import UserRow

_BATCH = 100


class Stamps(dict[str, bytes]):
    """A stamp for each user id, and `whole`, which changes when any of them does."""

    whole: bytes | None = None


def changes(
    store: Store, since: Mapping[str, bytes], state_prefixes: tuple[str, ...]
) -> tuple[Stamps, Iterator[tuple[str, Snapshot]]]:
    columns = schema.users.c
    with store.database.reading() as connection:
        whole = connection.scalar(select(schema.audit_head.c.stamp)) or b""
        if isinstance(since, Stamps) and since.whole == whole:
            return since, iter(())
        query = select(columns.user_hash, columns.pseudonym, columns.stamp).where(ENROLLED)
        # A user who has not changed since before stamps were kept has none.
        stored = {
            user_hash: stamp or str(pseudonym).encode()
            for user_hash, pseudonym, stamp in connection.execute(query)
        }
    known = {stamp: user for user, stamp in since.items()}
    stamps = Stamps((known[stamp], stamp) for stamp in stored.values() if stamp in known)
    stamps.whole = whole
    stale = [user_hash for user_hash, stamp in stored.items() if stamp not in known]
    for batch in _batches(stale):
        with store.database.reading() as connection:
            for row in store.load_many(connection, batch):
                stamps[row.manifest.user] = stored[row.user_hash]
    return stamps, _snapshots(store, stale, state_prefixes)


def sound_snapshots(
    store: Store, user_hashes: Iterable[bytes], state_prefixes: tuple[str, ...]
) -> Iterator[tuple[str, Snapshot]]:
    for batch in _batches(user_hashes):
        try:
            found = list(_snapshots(store, batch, state_prefixes))
        except TamperedError:
            found = []
            for user_hash in batch:
                with suppress(TamperedError):
                    found += _snapshots(store, [user_hash], state_prefixes)
        yield from found


def _snapshots(
    store: Store, user_hashes: Sequence[bytes], state_prefixes: tuple[str, ...]
) -> Iterator[tuple[str, Snapshot]]:
    for batch in _batches(user_hashes):
        with store.database.reading() as connection:
            records = _partial(connection, store.load_many(connection, batch), state_prefixes)
        yield from ((each.user.manifest.user, Snapshot(each)) for each in records)


def _partial(
    connection: Connection, users: list[UserRow], state_prefixes: tuple[str, ...]
) -> list[UserRecords]:
    """Leave the other state unread: replay histories are many times the size of the rest."""
    user_hashes = [user.user_hash for user in users]
    name = schema.states.c.name
    wanted = or_(false(), *(name.startswith(each, autoescape=True) for each in state_prefixes))
    templates = fetch(connection, schema.templates, user_hashes)
    states = fetch(connection, schema.states, user_hashes, wanted)
    records = []
    for user in users:
        listed = user.manifest.states.items()
        digests = {key: each for key, each in listed if str(key[0]).startswith(state_prefixes)}
        records.append(
            UserRecords(
                user,
                Rows(user, schema.templates, user.manifest.templates, templates[user.user_hash]),
                Rows(user, schema.states, digests, states[user.user_hash]),
            )
        )
    return records


def _batches(user_hashes: Iterable[bytes]) -> Iterator[Sequence[bytes]]:
    remaining = iter(user_hashes)
    while batch := list(islice(remaining, _BATCH)):
        yield batch
