"""The `biowatch` command: its subcommands, and the one place where errors become exit statuses."""

import atexit
import gc
import os
import sys
import traceback
import warnings
from importlib import import_module
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from biowatch.cli.allocator import keep_freed_memory
from biowatch.cli.missing import remedy_for
from biowatch.cli.output import ExitStatus, messages
from biowatch.errors import BiowatchError, InputError
from enrollment import UsageError, VaultError

# Each command's module and its name there, by the heading under which --help lists it.
_COMMANDS = {
    "Try it": {"demo": "demo.command:demo", "inspect": "commands.inspect:inspect"},
    "Authenticate": {
        "enroll": "commands.enroll:enroll",
        "verify": "commands.verify:verify",
        "identify": "commands.identify:identify",
        "monitor": "commands.monitor:monitor",
        "serve": "commands.serve:serve",
    },
    "Make a model": {
        "train": "commands.train:train",
        "calibrate": "commands.train:calibrate",
        "export": "commands.export:export",
        "har": "commands.har:har_app",
        "data": "commands.data:data_app",
    },
    "Evaluate": {
        "evaluate": "commands.evaluate:evaluate",
        "metrics": "commands.metrics:metrics",
        "closed-set": "commands.closed_set:closed_set_app",
    },
    "Administer": {
        "users": "commands.users:users_app",
        "fleet": "commands.fleet:fleet_app",
        "keys": "commands.keys:keys_app",
        "api-keys": "commands.api_keys:api_keys_app",
        "store": "commands.store:store_app",
        "audit": "commands.store:audit_app",
    },
}
_TRAINING_COMMANDS = ("train", "calibrate", "evaluate", "har", "closed-set")
# Imports make about this many objects and little garbage. Python would search them many times.
_OBJECTS_PER_COLLECTION = 300_000


def build_app(wanted: str | None = None) -> typer.Typer:
    """All commands, or just the `wanted` one if there is such a command, which starts sooner."""
    app = typer.Typer(
        help="Tell from smartwatch motion whether the wearer is the person who enrolled.",
        no_args_is_help=True,
        add_completion=False,
        # Rich tracebacks print local variables, which here are motion and keys.
        pretty_exceptions_enable=False,
        callback=_own_options,
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    is_known = any(wanted in group for group in _COMMANDS.values())
    for heading, group in _COMMANDS.items():
        for name, home in group.items():
            if name == wanted or not is_known:
                module, _, attribute = home.partition(":")
                command = getattr(import_module(f"biowatch.cli.{module}"), attribute)
                if isinstance(command, typer.Typer):
                    app.add_typer(command, name=name, rich_help_panel=heading)
                else:
                    app.command(name, rich_help_panel=heading)(command)
    return app


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"biowatch {version('biowatch')}")
        raise typer.Exit


def _own_options(
    _: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Having a callback also keeps Typer from making a lone command the whole program."""


def main() -> None:
    """The installed program: `run`, with the settings that only a process of its own may make."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    # The last collection, at exit, would only free what the system is about to.
    atexit.register(gc.freeze)
    if sys.argv[1:] and sys.argv[1] in _TRAINING_COMMANDS:
        keep_freed_memory()
    else:
        # Deciding takes only small products, for which BLAS's threads cost more than they save.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    run()


def run() -> None:
    """Run the command line, and exit with its status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: messages.print(f"Warning: {message}")
            build_app(*sys.argv[1:2])()
    except (InputError, UsageError) as error:
        messages.print(f"Error: {error}")
        sys.exit(ExitStatus.BAD_INPUT)
    except (BiowatchError, VaultError) as error:
        messages.print(f"Error: {error}")
        sys.exit(ExitStatus.FAILURE)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and (remedy := remedy_for(error)):
            messages.print(f"Error: {remedy}")
            sys.exit(ExitStatus.FAILURE)
        _fail(error)
    except SystemExit as ending:
        # Typer and Rich exit with 1 on a broken pipe or an early end of input.
        cause = ending.__context__
        if ending.code != ExitStatus.REJECTED or cause is None or isinstance(cause, typer.Exit):
            raise
        _fail(cause.__cause__ or cause)


def _fail(error: BaseException) -> NoReturn:
    """Exit with 5 on an unexpected error. Python's own status, 1, would mean rejected."""
    # Only the system's words are printed: another library's message may quote motion or keys.
    cause = error.strerror if isinstance(error, OSError) else None
    place = traceback.extract_tb(error.__traceback__)[-1]
    messages.print(
        f"Error: unexpected {type(error).__name__} in {Path(place.filename).name}, line "
        f"{place.lineno}. {cause or 'Please report it, with the command that you ran'}."
    )
    sys.exit(ExitStatus.FAILURE)
