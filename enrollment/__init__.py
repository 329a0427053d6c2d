"""The vault: users' templates and state, encrypted in a SQL store. It knows bytes, not motion.

with Vault("store.db", Keyring("keyring.json")) as vault:
    with vault.transaction("user-1", create=True) as user:
        user.put_template(TemplateKey("walking", "model-1", 1), b"...")
        user.record("enrolled", activity="walking")
    vault.read("user-1").templates()

Start at `vault.py`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from enrollment.errors import (
    KeyringError,
    NewerFormatError,
    NoStoreError,
    StoreError,
    TamperedError,
    UnknownUserError,
    UsageError,
    VaultError,
    WrongKeyError,
)
from enrollment.keys.wrapping import KeyWrapper

if TYPE_CHECKING:
    from enrollment.keys.keyring import Keyring
    from enrollment.users.transaction import Snapshot, TemplateKey, Transaction
    from enrollment.vault import Vault
else:
    # These load on first use, so that catching the vault's errors does not import SQLAlchemy.
    _MODULES = {
        "Keyring": "keys.keyring",
        "Snapshot": "users.transaction",
        "TemplateKey": "users.transaction",
        "Transaction": "users.transaction",
        "Vault": "vault",
    }

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module 'enrollment' has no attribute {name!r}")
        return getattr(import_module(f"enrollment.{_MODULES[name]}"), name)


__all__ = [
    "KeyWrapper",
    "Keyring",
    "KeyringError",
    "NewerFormatError",
    "NoStoreError",
    "Snapshot",
    "StoreError",
    "TamperedError",
    "TemplateKey",
    "Transaction",
    "UnknownUserError",
    "UsageError",
    "Vault",
    "VaultError",
    "WrongKeyError",
]
