"""`biowatch monitor`: play a recording through a monitor."""

from __future__ import annotations

import os
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from biowatch.cli.options.authenticating import EXIT_STATUSES, Monitoring, UserArgument, monitors
from biowatch.cli.options.reading import Reader, RecordingPath, reads_recordings
from biowatch.cli.output import JsonFlag, messages, report
from biowatch.errors import InputError

_DEFAULT_PICTURE = Path("timeline.png")


@reads_recordings
@monitors
def monitor(
    user: UserArgument,
    path: RecordingPath,
    picture: Annotated[
        Path | None, typer.Argument(help=f"Where --plot draws. Default: {_DEFAULT_PICTURE}.")
    ] = None,
    plot: Annotated[bool, typer.Option("--plot", help="Draw the timeline.")] = False,
    as_json: JsonFlag = False,
    *,
    settings: Monitoring,
    read: Reader,
) -> None:
    """Follow a wearer through a recording. Exit with 0 trusted, 1 step_up, 3 pending, 4 locked."""
    from biowatch.auth.monitor.playback import play

    if picture and not (plot and picture.suffix in (".png", ".svg", ".pdf")):
        raise InputError("Give one recording. A picture follows --plot, as .png, .svg or .pdf.")
    if plot:
        _check_writable(picture or _DEFAULT_PICTURE)
    with settings.open() as auth:
        timeline = list(play(auth.monitor(user), read(path)))
    changes = [next(run) for _, run in groupby(timeline, lambda t: (t[1].state, t[1].reason))]
    final = timeline[-1][1]
    lines = [f"{time_s:7.0f} s  {each.state:<8} {each.reason}" for time_s, each in changes]
    result = {**asdict(final), "timeline": [{"time_s": t, **asdict(each)} for t, each in changes]}
    report(result, "\n".join(lines), as_json)
    if plot:
        from biowatch.cli.plots.timeline import plot_timeline

        plot_timeline(timeline, settings.policy().trust_s, path.name, picture or _DEFAULT_PICTURE)
        messages.print(f"Wrote {picture or _DEFAULT_PICTURE}")
    raise typer.Exit(EXIT_STATUSES[final.state])


def _check_writable(picture: Path) -> None:
    """Playing spends the motion and may lock the user, so it must not end in a usage error."""
    is_new = not os.path.lexists(picture)
    try:
        picture.open("ab").close()
        if is_new:
            picture.unlink()
    except OSError as error:
        raise InputError(
            f"Cannot write {picture}: {error.strerror}. Choose another path."
        ) from None
