"""`biowatch users`: list, show, export, unlock and delete."""

import math
import os
from collections import Counter
from contextlib import suppress
from dataclasses import asdict

import typer

from biowatch.cli.options.authenticating import (
    Enrolling,
    ModelOption,
    UserArgument,
    describe_change_over,
    describe_enrolment,
)
from biowatch.cli.options.vault import KeyringOption, StoreOption, existing_vault
from biowatch.cli.output import JsonFlag, messages, print_json, report
from biowatch.errors import BiowatchError

users_app = typer.Typer(help="List, show, export, unlock and delete users.", no_args_is_help=True)


@users_app.command("list")
def list_users(
    store: StoreOption = None, keyring: KeyringOption = None, as_json: JsonFlag = False
) -> None:
    """List the users' ids, and then, on standard error, who is on which model."""
    from biowatch import Authenticator

    # Only the default store may be absent: a named one is more likely mistyped than empty.
    if store is not None or os.environ.get("BIOWATCH_STORE"):
        existing_vault(store, keyring).close()
    with Authenticator(store=store, keyring=keyring) as auth:
        users = auth.users()
        enrolments = {}
        for user in users:
            # `store check` names the damaged, and they must not hide the others.
            with suppress(BiowatchError):
                enrolments[user] = auth.enrolment(user)
    models = {
        user: each.model_name if each.activities else ", ".join(each.other_models)
        for user, each in enrolments.items()
    }
    waiting = {user: each for user, each in enrolments.items() if each.to_change_s}
    to_change_s = {user: each.to_change_s for user, each in waiting.items()}
    # An id is only ever data: one with control characters must not reach the terminal raw.
    lines = [user if user.isprintable() else repr(user) for user in users]
    result: dict[str, object] = {"users": users, "models": models, "to_change_s": to_change_s}
    report(result, "\n".join(lines) or "Nobody is enrolled.", as_json)
    if not as_json:
        for name, count in Counter(models.values()).most_common():
            messages.print(f"{count} on model {name}.")
        for user, each in waiting.items():
            messages.print(f"{user!r} is on {each.model_name}: they {describe_change_over(each)}.")


@users_app.command()
def show(
    user: UserArgument,
    model: ModelOption = None,
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Say what a user has enrolled, what is still needed, and whether they are locked."""
    with Enrolling(model, store, keyring).open() as auth:
        enrolment = auth.enrolment(user)
    lock = f"; locked for {math.ceil(enrolment.locked_for_s)} s" if enrolment.locked_for_s else ""
    lines = [
        f"{user!r} is {'' if enrolment.ready else 'not '}ready for model {enrolment.model_name}.",
        *describe_enrolment(enrolment),
        f"Rejections in a row: {enrolment.rejections}{lock}.",
    ]
    report({"user": user, **asdict(enrolment)}, "\n".join(lines), as_json)


@users_app.command()
def export(
    user: UserArgument,
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Print all that is held on a user, always as JSON. It is biometric data in the clear."""
    with existing_vault(store, keyring) as vault:
        print_json(vault.export(user))


@users_app.command()
def unlock(
    user: UserArgument,
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """End a user's lock and forget their rejections."""
    from biowatch import Authenticator

    with Authenticator(store=store, keyring=keyring) as auth:
        auth.unlock(user)
    report({"unlocked": user}, f"Unlocked {user!r}.", as_json)


@users_app.command()
def delete(
    user: UserArgument,
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Erase a user's templates and state for good."""
    with existing_vault(store, keyring) as vault:
        vault.erase(user)
    report({"deleted": user}, f"Deleted {user!r}. Older backups still hold them.", as_json)
