"""A picture of a recording: each sensor over time, its gaps and its recognised activities."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from biowatch.errors import InputError
from biowatch.preprocessing.resampling import WINDOW_S
from biowatch.preprocessing.windows import MAX_STEP_S, gaps
from biowatch.recording import Recording

_AXIS_COLOURS = {"x": "#0072b2", "y": "#e69f00", "z": "#009e73"}
_MAX_POINTS = 20_000
_ENVELOPE_STEPS = 1500


def plot_recording(
    recording: Recording, activities: Sequence[tuple[float, str]], title: str, path: Path
) -> None:
    """Save the picture. `activities` has each window's start in seconds and its activity."""
    sensors = [("Acceleration (m/s²)", recording.time, recording.accel)]
    if recording.gyro is not None and recording.gyro_time is not None:
        sensors.append(("Rotation (rad/s)", recording.gyro_time, recording.gyro))
    names = sorted({name for _, name in activities})
    heights = [2.2] * len(sensors) + [0.4 + 0.2 * len(names)]
    figure = Figure(figsize=(11, sum(heights) + 1), layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    origin = recording.time[0]
    holes = [(start, end - start) for start, end in gaps(recording) - origin]
    for panel, (label, time, values) in zip(panels, sensors, strict=False):
        _draw_sensor(panel, time - origin, values)
        panel.set_ylabel(label)
    for panel in panels:
        panel.broken_barh(
            holes,
            (0, 1),
            transform=panel.get_xaxis_transform(),
            color="0.88",
            label="gap" if holes else None,
        )
    _draw_activities(panels[-1], activities, names)
    panels[-1].set(xlabel="Seconds from the start", xlim=(0, max(recording.duration_s, 1)))
    panels[0].set_title(title, loc="left", parse_math=False)
    panels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderpad=0)
    save_figure(figure, path)


def save_figure(figure: Figure, path: Path) -> None:
    try:
        figure.savefig(path, dpi=130, format=path.suffix[1:] or "png")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
    except ValueError:
        raise InputError(f"Cannot draw a {path.suffix} file. Use .png, .svg or .pdf.") from None


def _draw_sensor(panel: Axes, time: NDArray[np.float64], values: NDArray[np.float32]) -> None:
    if len(time) <= _MAX_POINTS:
        # A NaN lifts the pen over each gap.
        breaks = np.flatnonzero(np.diff(time) > MAX_STEP_S) + 1
        time, values = np.insert(time, breaks, np.nan), np.insert(values, breaks, np.nan, axis=0)
        for (name, colour), axis in zip(_AXIS_COLOURS.items(), values.T, strict=True):
            panel.plot(time, axis, color=colour, linewidth=0.8, label=name)
        return
    # More points than pixels: draw the range within each step, so that no peak is lost.
    edges = np.linspace(time[0], time[-1], _ENVELOPE_STEPS + 1)
    bounds = np.searchsorted(time, edges)
    filled = np.diff(bounds) > 0
    for (name, colour), axis in zip(_AXIS_COLOURS.items(), values.T, strict=True):
        low, high = (extreme.reduceat(axis, bounds[:-1]) for extreme in (np.minimum, np.maximum))
        panel.fill_between(
            edges[:-1], low, high, where=filled, color=colour, alpha=0.5, linewidth=0.4, label=name
        )


def _draw_activities(
    panel: Axes, activities: Sequence[tuple[float, str]], names: list[str]
) -> None:
    # White edges part the windows, but would hide them where there are many.
    edge = 1 if len(activities) < 100 else 0
    for row, name in enumerate(names):
        bars = [(start, WINDOW_S) for start, activity in activities if activity == name]
        colour = "0.55" if name == "unknown" else "#56508c"
        panel.broken_barh(bars, (row - 0.4, 0.8), facecolor=colour, edgecolor="white", lw=edge)
    panel.set_yticks(range(len(names)), names)
    panel.set_ylim(max(len(names), 1) - 0.5, -0.5)
    if not names:
        panel.text(
            0.5, 0.5, "no usable window", transform=panel.transAxes, ha="center", va="center"
        )
