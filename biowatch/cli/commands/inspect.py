"""`biowatch inspect`: how a file was read."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from biowatch.cli.options.reading import Reader, RecordingPath, reads_recordings
from biowatch.cli.output import JsonFlag, console, messages, print_json

_GAPS_LISTED = 5


@reads_recordings
def inspect(
    path: RecordingPath,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.png", help="Draw the signal, its gaps and its activities."),
    ] = None,
    as_json: JsonFlag = False,
    *,
    read: Reader,
) -> None:
    """Say what was read from a recording, what was inferred and how many windows are usable."""
    from biowatch.readers.summary import summarize

    recording = read(path, warn=False)
    summary = summarize(recording)
    if plot:
        from biowatch import load_model
        from biowatch.cli.plots.signals import plot_recording

        windows = load_model().recognize(recording)
        plot_recording(recording, [(w.start_s, w.activity) for w in windows], path.name, plot)
        messages.print(f"Wrote {plot}")
    if as_json:
        print_json(summary)
        return
    for label, text in _lines(summary):
        console.print(f"{label:<14}{text}")


def _lines(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    rate = f" at {summary['rate_hz']:.1f} Hz" if summary["rate_hz"] else ""
    yield "Format", summary["format"]
    yield "Duration", f"{summary['duration_s']:.1f} s{rate}"
    yield "Sensors", ", ".join(summary["sensors"])
    yield "Windows", f"{summary['windows']} of 10 s"
    gaps = [f"{gap['duration_s']:.1f} s at {gap['start_s']:.1f} s" for gap in summary["gaps"]]
    more = f" and {len(gaps) - _GAPS_LISTED} more" if len(gaps) > _GAPS_LISTED else ""
    yield "Gaps", (", ".join(gaps[:_GAPS_LISTED]) or "none") + more
    mean = ", ".join(f"{axis:.2f}" for axis in summary["mean_accel"])
    yield "Acceleration", f"mean {mean} m/s2; mean magnitude {summary['mean_accel_magnitude']:.2f}"
    if summary["mean_gyro_magnitude"] is not None:
        yield "Rotation", f"mean magnitude {summary['mean_gyro_magnitude']:.2f} rad/s"
    yield from (
        ("Inferred", text) for text in summary["inferred"] if text not in summary["warnings"]
    )
    yield from (("Warning", text) for text in summary["warnings"])
