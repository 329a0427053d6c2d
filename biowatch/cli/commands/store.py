"""`biowatch store` and `biowatch audit`."""

from collections import deque
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from biowatch.cli.options.vault import KeyringOption, StoreOption, existing_vault
from biowatch.cli.output import ExitStatus, JsonFlag, report

store_app = typer.Typer(help="Back up, restore and check the store.", no_args_is_help=True)
audit_app = typer.Typer(help="Read and verify the audit log.", no_args_is_help=True)


@store_app.command()
def backup(
    destination: Annotated[Path, typer.Argument(help="A file that does not exist yet.")],
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a checked, encrypted copy of the store. It holds no master key."""
    with existing_vault(store, keyring) as vault:
        users = vault.backup(destination)
    text = f"Backed up {users} user(s) to {destination}. Keep a copy of the key file elsewhere."
    report({"backup": str(destination), "users": users}, text, as_json)


@store_app.command()
def restore(
    source: Annotated[Path, typer.Argument(help="A file written by `store backup`.")],
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a backup and copy it to where no store is yet."""
    from biowatch.auth.store.location import resolve_keyring, resolve_store
    from enrollment import Vault

    users = Vault.restore(source, resolve_store(store), resolve_keyring(keyring))
    text = f"Restored {users} user(s). Erase again anyone who was erased after the backup."
    report({"users": users}, text, as_json)


@store_app.command()
def check(
    store: StoreOption = None, keyring: KeyringOption = None, as_json: JsonFlag = False
) -> None:
    """Decrypt every user's rows and name the damaged users. Exit with 5 if there are any."""
    with existing_vault(store, keyring) as vault:
        health = vault.check()
    lines = [f"{health.sound_users} user(s) are sound."]
    for damage in health.damaged:
        known_as = "id unreadable" if damage.user is None else repr(damage.user)
        lines.append(f"Damaged: pseudonym {damage.pseudonym!r} ({known_as})")
    if health.orphaned_users:
        lines.append(f"{health.orphaned_users} user(s) have rows left, but no key.")
    for key_id in health.damaged_api_keys:
        lines.append(f"Damaged: API key {key_id!r}. Revoke it with `biowatch api-keys revoke`.")
    if health.damaged_fleet_calibration:
        lines.append("Damaged: the fleet's calibration. Remove it with `biowatch fleet reset`.")
    if health.damaged or health.orphaned_users:
        lines.append("Restore a backup, or erase each with `biowatch store discard PSEUDONYM`.")
    report({"sound": health.is_sound, **asdict(health)}, "\n".join(lines), as_json)
    if not health.is_sound:
        raise typer.Exit(ExitStatus.FAILURE)


@store_app.command()
def discard(
    pseudonym: Annotated[str, typer.Argument(help="As printed by `store check`.")],
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Erase a damaged user, even one whose id is unreadable."""
    with existing_vault(store, keyring) as vault:
        vault.discard(pseudonym)
    report({"erased": pseudonym}, "Erased. That user can enrol again.", as_json)


@store_app.command()
def compact(
    store: StoreOption = None, keyring: KeyringOption = None, as_json: JsonFlag = False
) -> None:
    """Rewrite a SQLite store without what was deleted, as after an interrupted erasure."""
    with existing_vault(store, keyring) as vault:
        compacted = vault.compact()
    text = "Compacted the store." if compacted else "Nothing done: run VACUUM FULL on the server."
    report({"compacted": compacted}, text, as_json)


@audit_app.command()
def show(
    user: Annotated[str | None, typer.Option(help="Only this enrolled user's entries.")] = None,
    last: Annotated[int, typer.Option(min=0, help="How many of the newest; 0 for all.")] = 100,
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the audit log's entries, oldest first."""
    with existing_vault(store, keyring) as vault:
        pseudonym = None if user is None else vault.read(user).pseudonym
        entries = deque(vault.audit.entries(pseudonym), maxlen=last or None)
    lines = []
    for entry in entries:
        details = " ".join(f"{name}={value!r}" for name, value in entry.details.items())
        who = entry.pseudonym or "-"
        lines.append(f"{entry.sequence:>6}  {entry.time}  {who:32}  {entry.event} {details}")
    report({"entries": [asdict(entry) for entry in entries]}, "\n".join(lines), as_json)


@audit_app.command()
def verify(
    anchor: Annotated[
        str | None, typer.Option(help="An anchor printed earlier, which the log must still hold.")
    ] = None,
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Check that no entry was changed or removed, and print an anchor to keep elsewhere."""
    with existing_vault(store, keyring) as vault:
        summary = vault.audit.verify(anchor)
    text = f"All {summary.entries} entries are sound.\nAnchor: {summary.anchor}"
    report(asdict(summary), text, as_json)
