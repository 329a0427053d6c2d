"""What all commands share: the `--json` flag, printing and exit statuses."""

import json
from collections.abc import Mapping
from enum import IntEnum
from typing import Annotated

import typer
from rich.console import Console

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

# Markup and emoji codes are off because user ids and file names are only ever data.
console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
messages = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)


class ExitStatus(IntEnum):
    DONE = 0
    REJECTED = 1
    BAD_INPUT = 2
    INCONCLUSIVE = 3
    LOCKED = 4
    FAILURE = 5


def print_json(result: Mapping[str, object]) -> None:
    """Print strict JSON: a NaN is an error here, not something for the caller to trip on."""
    typer.echo(json.dumps(result, indent=2, allow_nan=False))


def report(result: dict[str, object], text: str, as_json: bool) -> None:
    if as_json:
        print_json(result)
    else:
        console.print(text)
