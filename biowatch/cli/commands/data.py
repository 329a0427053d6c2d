"""`biowatch data`: public data sets."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from biowatch.cli.output import JsonFlag, console, messages, print_json
from biowatch.errors import InputError

data_app = typer.Typer(help="Public data sets.", no_args_is_help=True)


@data_app.command()
def fetch(
    name: Annotated[str, typer.Argument(help="The data set: wisdm.")],
    out: Annotated[Path, typer.Option(help="The folder to download to.")] = Path("data"),
    url: Annotated[str | None, typer.Option(help="A mirror of the same file.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Download a data set and check its hash. Run it again to resume."""
    from rich import progress

    from biowatch.datasets.published import fetch as fetching

    if name not in fetching.DOWNLOADS:
        raise InputError(f"Unknown data set {name!r}. Choose {', '.join(fetching.DOWNLOADS)}.")
    download = fetching.DOWNLOADS[name]
    download = replace(download, url=url or download.url)
    columns = (progress.BarColumn(), progress.DownloadColumn(), progress.TimeRemainingColumn())
    with progress.Progress(*columns, console=messages, transient=True) as bar:
        task = bar.add_task(name, total=download.size_bytes)
        path = fetching.fetch(download, out, lambda done: bar.update(task, completed=done))
    if as_json:
        print_json({"path": str(path), "sha256": download.sha256, "credit": download.credit})
        return
    console.print(f"{path} is complete and its hash is right. Give this path to any DATA argument.")
    console.print(f"Credit: {download.credit}")
