"""Checking every user's rows, to name the damaged ones."""

import time
from dataclasses import dataclass

from sqlalchemy import Connection, delete, select

from enrollment import fleet
from enrollment.api_keys import ApiKeys
from enrollment.audit import USER_CREATED, USER_ERASED
from enrollment.errors import TamperedError, UnknownUserError
from enrollment.sql import schema
from enrollment.store import Store
from enrollment.users.items import Items
from enrollment.users.records import UserRecords
from enrollment.users.user_row import UserRow


@dataclass(frozen=True)
class Damage:
    """A user who fails the check. `user` is None if their id is among what is unreadable."""

    pseudonym: str
    user: str | None


@dataclass(frozen=True)
class Health:
    """`orphaned_users` have templates, state or items left, but no row with their key."""

    sound_users: int
    damaged: tuple[Damage, ...]
    orphaned_users: int
    damaged_api_keys: tuple[str, ...] = ()
    damaged_fleet_calibration: bool = False

    @property
    def is_sound(self) -> bool:
        of_users = self.damaged or self.orphaned_users
        return not (of_users or self.damaged_api_keys or self.damaged_fleet_calibration)


def check_users(store: Store) -> Health:
    sound, damaged = 0, []
    for user_hash in store.user_hashes():
        with store.database.reading() as connection:
            user = None
            try:
                row = UserRow.load(connection, store.root, user_hash)
                user = row.manifest.user
                UserRecords.load(connection, row)
                Items(connection, row, now_s=0).rows()
                sound += not row.is_stand_in
            except UnknownUserError:
                continue
            except TamperedError:
                query = select(schema.users.c.pseudonym).filter_by(user_hash=user_hash)
                damaged.append(Damage(str(connection.scalar(query)), user))
    known = select(schema.users.c.user_hash)
    with store.database.reading() as connection:
        orphans = {
            user_hash
            for table in schema.USER_TABLES
            for user_hash in connection.scalars(select(table.c.user_hash).except_(known))
        }
        damaged += [Damage(name, None) for name in vanished_users(connection)]
        damaged_keys = ApiKeys(store, time.time).damaged(connection)
        try:
            fleet.load(connection, store.root)
            damaged_fleet = False
        except TamperedError:
            damaged_fleet = True
    return Health(sound, tuple(damaged), len(orphans), damaged_keys, damaged_fleet)


def vanished_users(connection: Connection) -> list[str]:
    """Return the pseudonyms that the audit log created and never erased, but that have no row."""
    logged = select(schema.audit.c.pseudonym)
    query = logged.filter_by(event=USER_CREATED).except_(
        logged.filter_by(event=USER_ERASED), select(schema.users.c.pseudonym)
    )
    return [str(pseudonym) for pseudonym in connection.scalars(query)]


def delete_orphans(connection: Connection) -> None:
    """Remove the rows that nobody can decrypt any more, because the row with their key is gone."""
    for table in schema.USER_TABLES:
        owner = select(schema.users).where(schema.users.c.user_hash == table.c.user_hash)
        connection.execute(delete(table).where(~owner.exists()))
