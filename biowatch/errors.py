"""The errors that biowatch raises. Each message names the cause and the remedy."""

from biowatch.causes import Cause


class BiowatchError(Exception):
    """Base of every error that biowatch raises on purpose."""


class InputError(BiowatchError, ValueError):
    """A file, array or option cannot be used as given. Commands exit with status 2.

    `cause` is set when motion could be read, but not enrolled or adapted to.
    """

    def __init__(self, *args: object, cause: Cause | None = None) -> None:
        super().__init__(*args)
        self.cause = cause


class UnknownUserError(InputError):
    """Nobody is enrolled under that id."""


class ModelError(BiowatchError):
    """A model bundle is damaged or too new, or a template belongs to another model."""


class StorageError(BiowatchError):
    """The store or the key is missing, wrong, damaged or too new. `__cause__` may say which."""


class UncalibratedGateWarning(UserWarning):
    """A model's thresholds were measured behind another gate than the one in use."""
