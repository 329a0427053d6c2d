"""Listing, rotating and retiring master keys."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, func, select

from enrollment import fleet
from enrollment.audit import Event
from enrollment.errors import TamperedError, UnknownUserError, UsageError
from enrollment.keys.keyring import Keyring
from enrollment.keys.wrapping import key_service_errors
from enrollment.sql import schema
from enrollment.store import ENROLLED, Store


@dataclass(frozen=True)
class KeyStatus:
    """`current` marks the key of the store's root and of new users. A KMS gives no `created`.

    A `staged` key is not in use yet, and is the one that the next rotation moves to.
    """

    key_id: str
    created: str | None
    current: bool
    users: int
    staged: bool = False


@dataclass(frozen=True)
class Rotation:
    """`resumed` means that the users moved to a key which existed before this call."""

    key_id: str
    users_moved: int
    resumed: bool


class Keys:
    """`Vault.keys`. Everything here is safe while other processes read and write."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._wrapper = store.root.wrapper

    def status(self) -> list[KeyStatus]:
        """Describe the keyring's keys, and any others that the store uses."""
        with self._store.database.reading() as connection:
            current = connection.scalar(select(schema.root.c.key_id))
            users = _users_by_key(connection, ENROLLED)
        created, staged = {}, None
        if isinstance(self._wrapper, Keyring):
            created, staged = self._wrapper.creation_times(), self._wrapper.staged_key_id()
        return [
            KeyStatus(
                str(key_id),
                created.get(key_id),
                key_id == current,
                users.get(key_id, 0),
                key_id == staged and key_id != current,
            )
            for key_id in dict.fromkeys([*created, *users, str(current)])
        ]

    def add(self) -> str:
        """Stage a key for the next rotation, so that copies of the key file can get it first.

        Return its id. If a key is staged already, that is the one.
        """
        if not isinstance(self._wrapper, Keyring):
            raise UsageError("A key service makes its own keys. Add one there, and then rotate.")
        with self._store.database.writing() as connection:
            self._follow_store(connection)
            key_id = self._wrapper.stage()
            self._store.chain.append(connection, [Event("vault.key_added", {"key_id": key_id})])
        return key_id

    def rotate(self, on_user: Callable[[], None] | None = None) -> Rotation:
        """Move the store to a new master key, and re-encrypt each user under a new data key.

        That is the staged key, if there is one.
        Each user is one commit, followed by `on_user`. After an interruption the next call
        finishes that rotation and adds no key. With a KMS, make the new key active there first.
        """
        key_id, resumed = self._switch_key()
        moved = damaged = 0
        remaining = self._store.user_hashes(schema.users.c.key_id != key_id)
        for user_hash in self._store.database.taking_turns(remaining):
            try:
                with self._store.database.writing(user_hash) as connection:
                    records = self._store.load(connection, user_hash)
                    records.save(connection, replace_key=True)
            except UnknownUserError:
                continue
            except TamperedError:
                damaged += 1  # One damaged user must not keep the others on the old key.
                continue
            if records.user.is_stand_in:
                continue
            moved += 1
            if on_user is not None:
                on_user()
        if damaged:
            raise TamperedError(
                f"{moved} users moved to the new key, but {damaged} fail their integrity check. "
                "Run `biowatch store check`, erase or restore those, and rotate again."
            )
        self._finish(key_id, moved)
        return Rotation(key_id, moved, resumed)

    def retire(self, key_id: str, *, force: bool = False) -> None:
        """Destroy an unused key, and with it every backup that needs it.

        `force` overrides another store's claim on the key, and never this store's use of it.
        With a KMS this checks and logs, after which the key can be destroyed there.
        """
        with self._store.database.writing() as connection:
            current = self._follow_store(connection)
            if key_id in (current, self._active_key_id()) or key_id in _users_by_key(connection):
                raise UsageError("That key is in use. Run `biowatch keys rotate` first.")
            self._store.chain.append(connection, [Event("vault.key_retired", {"key_id": key_id})])
            if isinstance(self._wrapper, Keyring):
                self._wrapper.remove_key(key_id, self._store.root.store_id, force=force)

    def _switch_key(self) -> tuple[str, bool]:
        root = self._store.root
        with self._store.database.writing() as connection:
            current = self._follow_store(connection)
            if current == self._active_key_id():
                if _users_by_key(connection).keys() - {current}:
                    return current, True
                if not isinstance(self._wrapper, Keyring):
                    raise UsageError(
                        "The store is already under the key service's active key. "
                        "Make a new key active there, and rotate again."
                    )
                self._wrapper.activate(self._wrapper.stage())
                resumed = False
            else:
                resumed = isinstance(self._wrapper, Keyring)
            key_id = root.move_to_active_key(connection)
            fleet.move_to_key(self._store, connection, key_id)
            if isinstance(self._wrapper, Keyring):
                self._wrapper.claim(key_id, root.store_id)
            started = Event("vault.rotation_started", {"from": current, "to": key_id})
            self._store.chain.append(connection, [started])
        return key_id, resumed

    def _follow_store(self, connection: Connection) -> str:
        """Hold the root and return its key's id, once the keyring is shown to fit the store."""
        current = _hold_root(connection)
        self._store.root.current_key_id(connection)
        # A copy that was spread before a rotation must not lead the store back to the old key.
        if isinstance(self._wrapper, Keyring) and self._wrapper.staged_key_id() == current:
            self._wrapper.activate(current)
        return current

    def _finish(self, key_id: str, moved: int) -> None:
        with self._store.database.writing() as connection:
            current = _hold_root(connection)
            # A second rotation may have overtaken this one, and still needs its claims.
            if isinstance(self._wrapper, Keyring) and _users_by_key(connection).keys() <= {current}:
                self._wrapper.release(self._store.root.store_id, keep=current)
            finished = Event("vault.rotation_finished", {"key_id": key_id, "users": moved})
            self._store.chain.append(connection, [finished])
        self._store.scrub("The rotation is complete")

    def _active_key_id(self) -> str:
        with key_service_errors():
            return self._wrapper.active_key_id()


def _hold_root(connection: Connection) -> str:
    """Wait for all who are wrapping a data key, and return the store's current key id."""
    return str(connection.scalar(select(schema.root.c.key_id).with_for_update()))


def _users_by_key(connection: Connection, *only: ColumnElement[bool]) -> dict[str, int]:
    key_id = schema.users.c.key_id
    counts = connection.execute(select(key_id, func.count()).where(*only).group_by(key_id))
    return {row[0]: row[1] for row in counts}
