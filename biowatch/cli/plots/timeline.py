"""A picture of a monitor over time: its state, its suspicion and the age of its evidence."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from biowatch.auth.monitor.detector import State
from biowatch.auth.monitor.session import MonitorStatus
from biowatch.cli.plots.signals import save_figure

_COLOURS = {
    State.TRUSTED: "#009e73",
    State.PENDING: "0.65",
    State.STEP_UP: "#e69f00",
    State.LOCKED: "#b2182b",
}


def plot_timeline(
    timeline: Sequence[tuple[float, MonitorStatus]], trust_s: float, title: str, path: Path
) -> None:
    """Save the picture. `timeline` has seconds from the start, each with the status from then."""
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    states, suspicion, age = figure.subplots(3, sharex=True)
    times = [time_s for time_s, _ in timeline]
    # The margin keeps the last state visible, though it may begin at the very end.
    end_s = max(times[-1], 1) * 1.02
    changes = [next(run) for _, run in groupby(timeline, lambda entry: entry[1].state)]
    ends = [*(time_s for time_s, _ in changes[1:]), end_s]
    for (start_s, status), stop_s in zip(changes, ends, strict=True):
        row = list(_COLOURS).index(status.state)
        states.barh(row, stop_s - start_s, left=start_s, color=_COLOURS[status.state])
    states.set_yticks(range(len(_COLOURS)), list(_COLOURS))
    states.set_ylim(len(_COLOURS) - 0.5, -0.5)
    states.set_title(title, loc="left", parse_math=False)
    curves = (
        (suspicion, [each.suspicion for _, each in timeline], "Suspicion", 1.0, "trust ends"),
        (age, [each.evidence_age_s for _, each in timeline], "Evidence age (s)", trust_s, "expiry"),
    )
    for panel, values, label, limit, name in curves:
        panel.step(times, np.array(values, dtype=float), where="post", color="#0072b2")
        panel.axhline(limit, color="0.4", linestyle="--", linewidth=0.8)
        panel.text(0.005, limit, name, transform=panel.get_yaxis_transform(), va="bottom")
        panel.set(ylabel=label, ylim=(-0.05 * limit, max(1.2 * limit, panel.get_ylim()[1])))
    age.set(xlabel="Seconds from the start", xlim=(0, end_s))
    save_figure(figure, path)
