"""`biowatch keys`: make, list, rotate and retire the master keys."""

from dataclasses import asdict
from typing import Annotated

import typer

from biowatch.cli.options.vault import KeyringOption, StoreOption, existing_vault
from biowatch.cli.output import JsonFlag, messages, report

keys_app = typer.Typer(help="Make, list, rotate and retire master keys.", no_args_is_help=True)


@keys_app.command()
def init(
    store: StoreOption = None, keyring: KeyringOption = None, as_json: JsonFlag = False
) -> None:
    """Make the key file and an empty store. It never replaces either.

    If BIOWATCH_PASSPHRASE is set, a new key file is encrypted under it.
    """
    from biowatch.auth.store.location import open_vault, resolve_keyring
    from enrollment import Keyring

    wrapper = resolve_keyring(keyring)
    path = str(wrapper.path) if isinstance(wrapper, Keyring) else None
    created = isinstance(wrapper, Keyring) and not wrapper.exists()
    with open_vault(store, wrapper) as vault:
        key_id = next(key.key_id for key in vault.keys.status() if key.current)
    if path is None:
        text = f"The store uses the key service's key {key_id}."
    elif created:
        text = f"Made {path} with key {key_id}. Keep a copy: without it the store is unreadable."
    else:
        text = f"Kept the existing {path}. The store uses its key {key_id}."
    report({"keyring": path, "key_id": key_id, "created": created}, text, as_json)


@keys_app.command("list")
def list_keys(
    store: StoreOption = None, keyring: KeyringOption = None, as_json: JsonFlag = False
) -> None:
    """List the keys, oldest first, and how many of this store's users are under each."""
    with existing_vault(store, keyring) as vault:
        keys = vault.keys.status()
    lines = [
        f"{key.key_id}  {key.created or 'not in the key file'}  {key.users} user(s)"
        + ("  current" if key.current else "  staged" if key.staged else "")
        for key in keys
    ]
    report({"keys": [asdict(key) for key in keys]}, "\n".join(lines), as_json)


@keys_app.command()
def add(
    store: StoreOption = None, keyring: KeyringOption = None, as_json: JsonFlag = False
) -> None:
    """Stage a key for the next rotation, so that every copy of the key file can get it first."""
    with existing_vault(store, keyring) as vault:
        key_id = vault.keys.add()
    text = (
        f"Key {key_id} is staged, and nothing uses it yet.\n"
        "Copy the key file to every replica, and then run `biowatch keys rotate`."
    )
    report({"key_id": key_id}, text, as_json)


@keys_app.command()
def rotate(
    store: StoreOption = None, keyring: KeyringOption = None, as_json: JsonFlag = False
) -> None:
    """Move every user to the staged key or a new one, or finish an interrupted rotation."""
    from rich.progress import Progress

    with (
        existing_vault(store, keyring) as vault,
        Progress(console=messages, transient=True, disable=not messages.is_terminal) as progress,
    ):
        task = progress.add_task("Rotating", total=sum(key.users for key in vault.keys.status()))
        rotation = vault.keys.rotate(lambda: progress.advance(task))
    text = (
        f"{'Finished rotating' if rotation.resumed else 'Rotated'} to key {rotation.key_id}: "
        f"{rotation.users_moved} user(s) moved.\n"
        "Back up the key file and the store, then retire the old key with `biowatch keys retire`."
    )
    report(asdict(rotation), text, as_json)


@keys_app.command()
def retire(
    key_id: Annotated[str, typer.Argument(help="As printed by `keys list`.")],
    force: Annotated[
        bool, typer.Option("--force", help="Ignore another store's claim on the key.")
    ] = False,
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Destroy a key that is no longer in use. Backups made under it become unreadable."""
    with existing_vault(store, keyring) as vault:
        vault.keys.retire(key_id, force=force)
    report({"retired": key_id}, f"Retired key {key_id}.", as_json)
