"""Master keys in a file, optionally under a passphrase."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from enrollment.errors import KeyringError, UsageError, WrongKeyError
from enrollment.files import make_private_folder, replace_private_file
from enrollment.keys import cipher
from enrollment.keys.keyfile import KeyFile, StoredKey, Stretching

_LOCK_TIMEOUT_S = 60
_log = logging.getLogger(__name__)


class Keyring:
    """A `KeyWrapper` over a key file.

    The file is read at every use, so a long-lived process follows another's rotation.
    Keys are added and removed through `Vault.keys`, which knows whether they are in use.
    """

    def __init__(self, path: str | os.PathLike[str], passphrase: str | None = None) -> None:
        if passphrase == "":
            raise UsageError("The passphrase is empty. Give one, or leave it out.")
        self.path = Path(path).expanduser().absolute()
        self._passphrase = passphrase
        self._stretched: dict[Stretching, bytes] = {}
        self._mode_checked = False

    def exists(self) -> bool:
        """A broken link counts, because it means that a key file is expected there."""
        return os.path.lexists(self.path)

    def create(self) -> bool:
        """Make the file with one key, unless it exists. Return whether this call made it."""
        if self.exists():
            return False
        with self._locked() as target:
            if target.exists():
                return False
            file = KeyFile("", {}, None if self._passphrase is None else Stretching())
            file.active = self._add_to(file)
            replace_private_file(target, file.to_bytes())
        return True

    def active_key_id(self) -> str:
        file = self._read()
        self._master_key(file, file.active)  # A wrong passphrase should fail before any write.
        return file.active

    def wrap(self, key_id: str, key: bytes, context: bytes) -> bytes:
        master_key = self._master_key(self._read(), key_id)
        return cipher.encrypt(master_key, key, cipher.pack(key_id, context))

    def unwrap(self, key_id: str, wrapped: bytes, context: bytes) -> bytes:
        master_key = self._master_key(self._read(), key_id)
        try:
            return cipher.decrypt(master_key, wrapped, cipher.pack(key_id, context))
        except cipher.DecryptionError:
            raise WrongKeyError(
                f"The key in {self.path} does not fit this store: it is the wrong key, or one of "
                "the two is damaged. Use the key file that belongs to the store."
            ) from None

    def creation_times(self) -> dict[str, str]:
        """Map each key's id to when it was made, oldest first."""
        return {key_id: key.created for key_id, key in self._read().keys.items()}

    def staged_key_id(self) -> str | None:
        """The key that was added after the active one, and that the next rotation will use."""
        return self._read().staged

    def stage(self) -> str:
        """Add a key that nothing uses yet, unless there is one, and return its id."""
        with self._editing() as file:
            self._master_key(file, file.active)  # Never mix two passphrases in one file.
            return file.staged or self._add_to(file)

    def activate(self, key_id: str) -> None:
        with self._editing() as file:
            self._master_key(file, key_id)
            file.active = key_id

    def claim(self, key_id: str, store_id: str) -> None:
        """Note that a store depends on a key, so that another store does not retire it."""
        # A file on a read-only mount takes no note, and nothing can be retired from it either.
        if os.access(self.path.resolve().parent, os.W_OK):
            with self._editing() as file:
                self._master_key(file, key_id)
                file.keys[key_id].stores = sorted({*file.keys[key_id].stores, store_id})

    def release(self, store_id: str, *, keep: str) -> None:
        """Withdraw a store's claims on all keys but one."""
        if os.access(self.path.resolve().parent, os.W_OK):
            with self._editing() as file:
                for key_id, key in file.keys.items():
                    if key_id != keep and store_id in key.stores:
                        key.stores.remove(store_id)

    def remove_key(self, key_id: str, store_id: str, *, force: bool) -> None:
        """Destroy a key that the given store no longer uses."""
        with self._editing() as file:
            if key_id not in file.keys:
                raise UsageError("The keyring has no key of that id. See `biowatch keys list`.")
            if set(file.keys[key_id].stores) - {store_id} and not force:
                raise UsageError(
                    "Another store that shares this keyring uses that key. "
                    "Rotate that store first or, if it is gone, use --force."
                )
            del file.keys[key_id]

    def _add_to(self, file: KeyFile) -> str:
        key_id, secret = os.urandom(8).hex(), cipher.new_key()
        if file.argon2id is not None:
            context = cipher.pack("master key", key_id)
            secret = cipher.encrypt(self._passphrase_key(file.argon2id), secret, context)
        file.keys[key_id] = StoredKey(datetime.now(UTC).isoformat(timespec="seconds"), secret)
        return key_id

    def _master_key(self, file: KeyFile, key_id: str) -> bytes:
        if key_id not in file.keys:
            raise WrongKeyError(
                f"{self.path} lacks the key that this store needs: it is the wrong key file or "
                "a stale copy, or the key was retired. Use the store's present key file."
            )
        secret = file.keys[key_id].secret
        if file.argon2id is None:
            if self._passphrase is not None:
                raise WrongKeyError(
                    f"A passphrase was given, but {self.path} has none. "
                    "Check that it is the right file, or leave the passphrase out."
                )
            return secret
        try:
            context = cipher.pack("master key", key_id)
            return cipher.decrypt(self._passphrase_key(file.argon2id), secret, context)
        except cipher.DecryptionError:
            raise WrongKeyError(
                f"The passphrase does not open {self.path}. Check the passphrase and the file."
            ) from None

    def _passphrase_key(self, stretching: Stretching) -> bytes:
        if self._passphrase is None:
            raise WrongKeyError(f"{self.path} needs a passphrase. Set BIOWATCH_PASSPHRASE.")
        if stretching not in self._stretched:
            self._stretched[stretching] = stretching.key_from(self._passphrase)
        return self._stretched[stretching]

    def _read(self) -> KeyFile:
        try:
            file = KeyFile.from_bytes(self.path.read_bytes())
            if not self._mode_checked and os.name == "posix" and self.path.stat().st_mode & 0o077:
                _log.warning("Other accounts can use the key file %s. Set mode 600.", self.path)
        except FileNotFoundError:
            raise KeyringError(
                f"The key file {self.path} is missing, and a new key cannot open an existing "
                "store. Restore the file, or name it with --keyring or BIOWATCH_KEYRING."
            ) from None
        except OSError as error:
            raise self._file_error("read", error) from None
        self._mode_checked = True
        return file

    @contextmanager
    def _editing(self) -> Iterator[KeyFile]:
        with self._locked() as target:
            file = self._read()
            yield file
            replace_private_file(target, file.to_bytes())

    @contextmanager
    def _locked(self) -> Iterator[Path]:
        """Exclude other writers, and yield the file itself rather than a link to it."""
        from filelock import FileLock  # It imports asyncio, which readers need not wait for.

        target = self.path.resolve()
        try:
            make_private_folder(target.parent)
            with FileLock(f"{target}.lock", timeout=_LOCK_TIMEOUT_S, mode=0o600):
                yield target
        except OSError as error:
            raise self._file_error("write", error) from None

    def _file_error(self, action: str, error: OSError) -> KeyringError:
        return KeyringError(
            f"Cannot {action} the key file {self.path}: {error.strerror or 'it is locked'}. "
            "Check the path, its permissions and the free space."
        )
