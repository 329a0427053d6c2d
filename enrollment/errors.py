"""The vault's errors. Each names the cause and the remedy, and never a user, key or template."""


class VaultError(Exception):
    """Base of every error that the vault raises on purpose."""


class UsageError(VaultError, ValueError):
    """An argument or a request cannot be used as given."""


class UnknownUserError(UsageError):
    """Nobody is enrolled under that id."""

    def __init__(
        self, message: str = "Nobody is enrolled under that id. Check the id, or enrol first."
    ) -> None:
        super().__init__(message)


class NoStoreError(UsageError):
    """There is no store at that place, and the caller asked not to create one."""


class KeyringError(VaultError):
    """The keyring is absent or unreadable, or the key service failed."""


class WrongKeyError(KeyringError):
    """The keyring lacks the key that is needed, or the key or passphrase does not fit."""


class TamperedError(VaultError):
    """Stored or sealed bytes were changed, swapped, removed or rolled back."""


class NewerFormatError(VaultError):
    """A later release wrote this."""

    @classmethod
    def about(cls, what: str) -> "NewerFormatError":
        return cls(f"{what} has a newer format than this release reads. Upgrade biowatch.")


class StoreError(VaultError):
    """The database is unreachable, busy, full, read-only or not a vault."""


class OvertakenError(StoreError):
    """Another transaction changed the user while an optimistic one worked on them."""

    def __init__(self) -> None:
        super().__init__("The user was changed meanwhile, and nothing was stored. Try again.")
