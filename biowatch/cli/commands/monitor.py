"""`biowatch monitor`: play a recording through a monitor."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from biowatch.cli.options.authenticating import EXIT_STATUSES, Deciding, UserArgument, decides
from biowatch.cli.options.reading import Reader, RecordingPath, reads_recordings
from biowatch.cli.output import JsonFlag, messages, report
from biowatch.errors import InputError

if TYPE_CHECKING:
    from biowatch import Monitor, MonitorStatus, Recording

_CHUNK_S = 2.0
_DEFAULT_PICTURE = Path("timeline.png")


@reads_recordings
@decides
def monitor(
    user: UserArgument,
    path: RecordingPath,
    picture: Annotated[
        Path | None, typer.Argument(help=f"Where --plot draws. Default: {_DEFAULT_PICTURE}.")
    ] = None,
    plot: Annotated[bool, typer.Option("--plot", help="Draw the timeline.")] = False,
    as_json: JsonFlag = False,
    *,
    settings: Deciding,
    read: Reader,
) -> None:
    """Follow a wearer through a recording. Exit with 0 trusted, 1 step_up, 3 pending, 4 locked."""
    if picture and not (plot and picture.suffix in (".png", ".svg", ".pdf")):
        raise InputError("Give one recording. A picture follows --plot, as .png, .svg or .pdf.")
    if plot:
        _check_writable(picture or _DEFAULT_PICTURE)
    with settings.open() as auth:
        timeline = list(_play(auth.monitor(user), read(path)))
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


def _play(monitor: Monitor, recording: Recording) -> Iterator[tuple[float, MonitorStatus]]:
    """The status after each chunk, with the seconds since the recording's start."""
    import numpy as np

    # From zero, the monitor's grid loses no motion at the start.
    origin, gyro_time = recording.time[0], recording.gyro_time
    time = recording.time - origin
    recording = replace(
        recording, time=time, gyro_time=None if gyro_time is None else gyro_time - origin
    )
    yield 0.0, monitor.status()
    for start_s in np.unique((time + 1e-6) // _CHUNK_S) * _CHUNK_S:
        chunk = recording.slice(start_s, start_s + _CHUNK_S)
        yield round(float(chunk.time[-1]), 2), monitor.push(chunk)
    yield round(recording.duration_s, 2), monitor.flush()
