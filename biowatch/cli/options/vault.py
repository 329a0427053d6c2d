"""The options that name a vault in any command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from enrollment import Vault
StoreOption = Annotated[
    str | None,
    typer.Option(
        "--store",
        metavar="PATH|URL",
        help="The store. Default: BIOWATCH_STORE, else store.db in BIOWATCH_HOME.",
    ),
]
KeyringOption = Annotated[
    Path | None,
    typer.Option(
        "--keyring",
        help="The key file, or python:MODULE:FACTORY for a key service. "
        "Default: BIOWATCH_KEYRING, else keyring.json in BIOWATCH_HOME.",
    ),
]


def existing_vault(store: str | None, keyring: Path | None) -> "Vault":
    """Open the vault for a command to which an absent store means a mistyped location."""
    from biowatch.auth.store.location import open_vault

    return open_vault(store, keyring, create=False)
