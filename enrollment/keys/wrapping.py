"""The interface to whatever holds the master keys: a key file, a KMS or an HSM."""

import pkgutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol, runtime_checkable

from enrollment.errors import KeyringError, UsageError, VaultError

PLUG_IN_PREFIX = "python:"


@runtime_checkable
class KeyWrapper(Protocol):
    """Encrypts small keys under master keys that it never hands out.

    The methods are called from many threads. `context` is no secret and must be authenticated
    with the key, as associated data or as a KMS's encryption context.
    """

    def active_key_id(self) -> str:
        """Name the key that a new store, or the next rotation, is to use."""
        ...

    def wrap(self, key_id: str, key: bytes, context: bytes) -> bytes:
        """Encrypt `key` under the named master key."""
        ...

    def unwrap(self, key_id: str, wrapped: bytes, context: bytes) -> bytes:
        """Undo `wrap`. Raise `WrongKeyError` if the key is unknown or the bytes do not fit."""
        ...


@contextmanager
def key_service_errors() -> Iterator[None]:
    """Turn a foreign wrapper's exceptions, whose text may quote a key, into the vault's."""
    try:
        yield
    except VaultError:
        raise
    except Exception as error:
        raise KeyringError(
            f"The key service failed with {type(error).__name__}. "
            "Check that it is reachable and that this program may use the key."
        ) from None


def load_plug_in(name: str) -> KeyWrapper:
    """Call the class or function that `python:MODULE:FACTORY` names, with no arguments."""
    with key_service_errors():
        try:
            factory = pkgutil.resolve_name(name.removeprefix(PLUG_IN_PREFIX))
        except (ImportError, AttributeError, ValueError) as error:
            missing = (
                f" There is no module {error.name}."
                if isinstance(error, ModuleNotFoundError)
                else ""
            )
            raise UsageError(
                f"The key service {name} cannot be loaded.{missing} Give python:MODULE:FACTORY, "
                "with a module that is installed or on PYTHONPATH."
            ) from None
        wrapper = factory() if callable(factory) else None
    if not isinstance(wrapper, KeyWrapper):
        raise UsageError(
            f"{name} must be a class or a function that gives an object with the methods "
            "active_key_id, wrap and unwrap."
        )
    return wrapper
