"""`biowatch api-keys`: make, list and revoke the keys with which clients call the service."""

from typing import Annotated

import typer

from biowatch.cli.options.vault import KeyringOption, StoreOption, existing_vault
from biowatch.cli.output import JsonFlag, messages, report
from biowatch.service.http.scopes import Scope

api_keys_app = typer.Typer(help="Make, list and revoke the service's keys.", no_args_is_help=True)


@api_keys_app.command()
def create(
    scope: Annotated[list[Scope], typer.Option(help="What it may do. Repeat it for several.")],
    user: Annotated[str | None, typer.Option(help="Tie it to this user, enrolled or not.")] = None,
    name: Annotated[str, typer.Option(help="A note on its holder, stored in the clear.")] = "",
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a key and print it, once. It makes the store if there is none."""
    from biowatch.auth.store.location import open_vault
    from enrollment.checks import check_user_id

    if user is not None:
        check_user_id(user)
    with open_vault(store, keyring) as vault:
        key, token = vault.api_keys.create(name, [each.value for each in scope], user)
    if not as_json:
        messages.print(f"Made key {key.key_id}. Keep it secret. It cannot be shown again.")
    report({**key.described(), "key": token}, token, as_json)


@api_keys_app.command("list")
def list_keys(
    user: Annotated[str | None, typer.Option(help="Only the keys tied to this user.")] = None,
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """List the keys that are valid, oldest first."""
    with existing_vault(store, keyring) as vault:
        keys = vault.api_keys.all(user)
    lines = [
        f"{key.key_id}  {key.created}  {','.join(key.scopes)}  "
        f"{'one user' if key.is_tied else 'all users'}  {key.name}".rstrip()
        for key in keys
    ]
    text = "\n".join(lines) or "There is no API key."
    report({"api_keys": [key.described() for key in keys]}, text, as_json)


@api_keys_app.command()
def revoke(
    key_id: Annotated[str, typer.Argument(help="As printed by `api-keys list`.")],
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Revoke a key. Every replica refuses it from the next request on."""
    with existing_vault(store, keyring) as vault:
        vault.api_keys.revoke(key_id)
    report({"revoked": key_id}, f"Revoked key {key_id}.", as_json)
