"""Where the store and the keyring are: the argument, else the environment, else the default."""

import os
import time
from collections.abc import Callable
from pathlib import Path

import platformdirs

from enrollment import Keyring, KeyWrapper, Vault
from enrollment.keys.wrapping import PLUG_IN_PREFIX, load_plug_in

StoreArgument = str | os.PathLike[str] | None
KeyringArgument = str | os.PathLike[str] | KeyWrapper | None


def open_vault(
    store: StoreArgument = None,
    keyring: KeyringArgument = None,
    *,
    create: bool = True,
    clock: Callable[[], float] = time.time,
) -> Vault:
    """Open the vault, which with `create` is made on first use, along with its key file.

    Args:
        store: A path or a database URL.
        keyring: A key file's path, `python:MODULE:FACTORY`, or an object that wraps keys.
    """
    return Vault(resolve_store(store), resolve_keyring(keyring), create=create, clock=clock)


def resolve_store(store: StoreArgument = None) -> str | os.PathLike[str]:
    """Choose `store`, BIOWATCH_STORE, or `store.db` in BIOWATCH_HOME or the data folder."""
    if store is not None:
        return store
    return os.environ.get("BIOWATCH_STORE") or _home(platformdirs.user_data_path) / "store.db"


def resolve_keyring(keyring: KeyringArgument = None) -> KeyWrapper:
    """Choose `keyring`, BIOWATCH_KEYRING, or `keyring.json` in BIOWATCH_HOME or the config folder.

    A key file's passphrase is BIOWATCH_PASSPHRASE. An empty one is refused, not ignored: a secret
    that failed to load must not lead to an unprotected key file.
    """
    if keyring is None:
        default = _home(platformdirs.user_config_path) / "keyring.json"
        keyring = os.environ.get("BIOWATCH_KEYRING") or default
    if not isinstance(keyring, str | os.PathLike):
        return keyring
    if (name := os.fspath(keyring)).startswith(PLUG_IN_PREFIX):
        return load_plug_in(name)
    return Keyring(keyring, os.environ.get("BIOWATCH_PASSPHRASE"))


def _home(platform_folder: Callable[..., Path]) -> Path:
    home = os.environ.get("BIOWATCH_HOME")
    return Path(home) if home else platform_folder("biowatch", appauthor=False)
