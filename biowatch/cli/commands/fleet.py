"""`biowatch fleet`: report, calibrate and reset."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from biowatch.cli.options.authenticating import Deciding, Enrolling, ModelOption, decides
from biowatch.cli.options.vault import KeyringOption, StoreOption, existing_vault
from biowatch.cli.output import JsonFlag, messages, report
from biowatch.errors import InputError
from biowatch.saved_folder import check_writable

fleet_app = typer.Typer(
    help="Measure and correct the FAR on your own enrolled users.", no_args_is_help=True
)


@fleet_app.command("report")
@decides
def report_far(
    page: Annotated[
        Path | None,
        typer.Option("--report", metavar="FILE.html", help="Write a report with plots."),
    ] = None,
    as_json: JsonFlag = False,
    *,
    settings: Deciding,
) -> None:
    """Compare the enrolled users with each other, and give the FAR. It changes nothing."""
    from biowatch.evaluation.report import fleet_tables

    if page is not None:
        if page.is_dir():
            raise InputError(f"{page} is a folder. Name a file for the report.")
        check_writable(page.parent)
    with settings.open() as auth, _progress("Comparing") as on_progress:
        found = auth.fleet_report(on_progress=on_progress)
    if page is not None:
        from biowatch.evaluation.report.fleet import fleet_html

        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(fleet_html(found), encoding="utf-8")
    report(asdict(found), fleet_tables.report_text(found), as_json)


@fleet_app.command()
def calibrate(
    model: ModelOption = None,
    store: StoreOption = None,
    keyring: KeyringOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit thresholds to the enrolled users, for every process that uses this store."""
    from biowatch.evaluation.report import fleet_tables

    with Enrolling(model, store, keyring).open() as auth, _progress("Calibrating") as on_progress:
        done = auth.calibrate_fleet(on_progress=on_progress)
    report(asdict(done), fleet_tables.calibration_text(done), as_json)


@fleet_app.command()
def reset(
    store: StoreOption = None, keyring: KeyringOption = None, as_json: JsonFlag = False
) -> None:
    """Remove the fleet's calibration, and go back to the shipped thresholds."""
    with existing_vault(store, keyring) as vault:
        existed = vault.fleet.reset()
    text = "Removed the fleet's calibration." if existed else "The fleet was not calibrated."
    report({"reset": existed}, f"{text} The shipped thresholds are in force.", as_json)


@contextmanager
def _progress(what: str) -> Iterator[Callable[[float], None]]:
    from rich.progress import Progress

    with Progress(console=messages, transient=True, disable=not messages.is_terminal) as progress:
        task = progress.add_task(what, total=1)
        yield lambda done: progress.update(task, completed=done)
