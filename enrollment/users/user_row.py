"""A user's row in `vault_users`: their data key and manifest, checked against the audit log."""

import os
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, LargeBinary, Row, bindparam, func, insert, select, text, update

from enrollment.audit import FLEET_STAMP, USER_ERASED
from enrollment.errors import OvertakenError, TamperedError, UnknownUserError, WrongKeyError
from enrollment.keys import cipher
from enrollment.keys.root import Root
from enrollment.keys.wrapping import key_service_errors
from enrollment.sql import schema
from enrollment.users.manifest import Manifest

_USERS, _AUDIT = schema.users, schema.audit
# Statements on the path of every request are built once: building one costs more than running it.
WITH_LAST_ENTRY = select(
    _USERS,
    FLEET_STAMP.label("fleet_stamp"),
    *(
        select(column)
        .where(_AUDIT.c.pseudonym == _USERS.c.pseudonym)
        .order_by(_AUDIT.c.sequence.desc())
        .limit(1)
        .scalar_subquery()
        .label(f"last_{column.name}")
        for column in (_AUDIT.c.event, _AUDIT.c.revision)
    ),
)
_OWN = _USERS.c.user_hash == bindparam("owner")
# The start of the manifest's envelope has its nonce, which is new at every commit.
_MARK_BYTES = 16
_MARK = func.substr(_USERS.c.manifest, text("1"), text(str(_MARK_BYTES)), type_=LargeBinary)
_SELECT, _INSERT = WITH_LAST_ENTRY.where(_OWN), insert(_USERS)
_UPDATE = update(_USERS).where(_OWN, bindparam("mark") == _MARK)
_HOLD_MARK = select(_MARK).where(_OWN).with_for_update()


def tampered(problem: str) -> TamperedError:
    return TamperedError(
        f"A user's stored data fails its integrity check: {problem}. Run `biowatch store check`, "
        "then restore a backup, or erase the user and enrol again."
    )


@dataclass
class UserRow:
    """The row, decrypted. It is a stand-in's if the manifest has an expiry."""

    root: Root
    user_hash: bytes = field(repr=False)
    pseudonym: str
    data_key: bytes = field(repr=False)
    manifest: Manifest
    fleet_stamp: int | None = None
    mark: bytes | None = None

    @classmethod
    def new(cls, root: Root, user: str) -> "UserRow":
        manifest = Manifest(user, cipher.new_key())
        return cls(root, root.user_hash(user), os.urandom(16).hex(), cipher.new_key(), manifest)

    @classmethod
    def load(cls, connection: Connection, root: Root, user_hash: bytes) -> "UserRow":
        row = connection.execute(_SELECT, {"owner": user_hash}).first()
        if row is not None:
            return cls.decrypt(connection, root, row)
        for table in (schema.templates, schema.states):
            if connection.scalar(select(table.c.user_hash).filter_by(user_hash=user_hash).limit(1)):
                raise tampered("the row with their key is gone")
        raise UnknownUserError

    @classmethod
    def decrypt(cls, connection: Connection, root: Root, row: Row[Any]) -> "UserRow":
        """Open a row of `WITH_LAST_ENTRY`."""
        owner = (root.store_id, row.user_hash, row.pseudonym)
        try:
            with key_service_errors():
                context = cipher.pack("data key", *owner)
                data_key = root.wrapper.unwrap(row.key_id, row.wrapped_key, context)
            context = cipher.pack("manifest", *owner)
            manifest = Manifest.from_bytes(cipher.decrypt(data_key, row.manifest, context))
        except WrongKeyError:
            Root.unlock(connection, root.wrapper)  # Raises if the keyring is at fault instead.
            raise tampered("their key was changed, or is under a key that is gone") from None
        except cipher.DecryptionError:
            raise tampered("their manifest was changed") from None
        if row.expires_s != manifest.expires_s:
            raise tampered("their expiry was changed")
        # Every creation is logged, so with no entry at all the entries were removed.
        if (
            row.last_event == USER_ERASED
            or not isinstance(row.last_revision, int)
            or row.last_revision > manifest.revision
        ):
            raise tampered("it does not match the audit log, so one of the two was rolled back")
        mark = row.manifest[:_MARK_BYTES]
        return cls(root, row.user_hash, row.pseudonym, data_key, manifest, row.fleet_stamp, mark)

    @property
    def is_new(self) -> bool:
        return self.manifest.revision == 0

    @property
    def is_stand_in(self) -> bool:
        return self.manifest.expires_s is not None

    def require_unchanged(self, connection: Connection) -> None:
        """Raise if the row has changed since it was read, or if the database is read-only."""
        if connection.scalar(_HOLD_MARK, {"owner": self.user_hash}) != self.mark:
            raise OvertakenError

    def save(self, connection: Connection, *, key_is_new: bool, stamp: bytes | None) -> None:
        """Write the next revision of the manifest, and wrap the data key if it is new."""
        was_new = self.is_new
        self.manifest.revision += 1
        owner = (self.root.store_id, self.user_hash, self.pseudonym)
        context = cipher.pack("manifest", *owner)
        values: dict[str, object] = {
            "manifest": cipher.encrypt(self.data_key, self.manifest.to_bytes(), context),
            "expires_s": self.manifest.expires_s,
        }
        if stamp is not None:
            values["stamp"] = stamp
        if key_is_new:
            values["key_id"] = key_id = self.root.current_key_id(connection)
            with key_service_errors():
                context = cipher.pack("data key", *owner)
                values["wrapped_key"] = self.root.wrapper.wrap(key_id, self.data_key, context)
        if was_new:
            values |= {"user_hash": self.user_hash, "pseudonym": self.pseudonym}
            connection.execute(_INSERT, values)
        elif not connection.execute(
            _UPDATE, values | {"owner": self.user_hash, "mark": self.mark}
        ).rowcount:
            raise OvertakenError
