"""Plots of rates by length, person, activity and rank."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from biowatch.evaluation.report.page import BLUE, label
from biowatch.evaluation.verification.details import AtLength, PersonRates
from biowatch.matching.activities import UNKNOWN

_PEOPLE_NAMED = 3


def by_length(points: Sequence[AtLength], what: str, panel: Axes) -> None:
    seconds = [point.seconds for point in points]
    value, low, high = 100 * np.array([(p.eer.value, p.eer.low, p.eer.high) for p in points]).T
    panel.vlines(seconds, low, high, color=BLUE, alpha=0.3, linewidth=6)
    panel.plot(seconds, value, "o-", color=BLUE, markersize=4, clip_on=False)
    for x, y in zip(seconds, value, strict=True):
        panel.annotate(f"{y:.1f}", (x, y), (6, 5), textcoords="offset points")
    panel.set(xlabel=f"{what} (s)", ylabel="EER (%)", xticks=seconds)
    panel.set(xlim=(0, 1.15 * max(seconds)), ylim=(0, max(1, 1.1 * high.max())))


def people(rates: Mapping[str, PersonRates], panel: Axes) -> None:
    """The most rejected and the most easily imitated are named."""
    points = 100 * np.array([(each.far_as_wearer, each.frr) for each in rates.values()])
    panel.scatter(points[:, 0], points[:, 1], color=BLUE, alpha=0.65, s=22, clip_on=False)
    names, reach = list(rates), np.maximum(1.25 * points.max(axis=0), 1)
    worst = np.argsort(-points, axis=0)[:_PEOPLE_NAMED]
    named: list[int] = []
    for who in (who for row in worst for axis, who in enumerate(row) if points[who, axis]):
        # A name that would lie on another is left to the table.
        if not (np.abs(points[named] - points[who]) < reach * (0.12, 0.04)).all(axis=1).any():
            named.append(who)
            panel.annotate(label(names[who]), points[who], (5, 2), textcoords="offset points")
    panel.set(xlabel="Others accepted as this person (%)", ylabel="Own probes rejected (%)")
    panel.set(xlim=(0, reach[0]), ylim=(0, min(reach[1], 105)))


def confusion(counts: Mapping[str, Mapping[str, int]], panel: Axes) -> None:
    named = {name for row in counts.values() for name in row}
    columns = [*counts, *sorted(named - {*counts, UNKNOWN}), UNKNOWN]
    table = np.array([[row.get(name, 0) for name in columns] for row in counts.values()])
    shares = 100 * table / table.sum(axis=1, keepdims=True)
    panel.pcolormesh(shares**0.5, cmap="Blues", vmin=0, vmax=10, edgecolor="white", linewidth=0.5)
    for row, column in np.argwhere(shares >= 0.5):
        share = shares[row, column]
        colour = "white" if share > 40 else "black"
        place = column + 0.5, row + 0.5
        panel.text(*place, f"{share:.0f}", ha="center", va="center", color=colour, fontsize=8)
    panel.set_xticks(np.arange(len(columns)) + 0.5, list(map(label, columns)), rotation=90)
    panel.set_yticks(np.arange(len(counts)) + 0.5, list(map(label, counts)))
    panel.set(xlabel="Named by the gate", ylabel="True activity", ylim=(len(counts), 0))
    panel.grid(False)


def by_rank(curves: Mapping[str, Sequence[float]], panel: Axes) -> None:
    for name, shares in curves.items():
        ranks = np.arange(len(shares)) + 1
        panel.plot(ranks, 100 * np.array(shares), "o-", markersize=3, label=name, clip_on=False)
        panel.set_xticks(ranks)
    panel.set(xlabel="Rank", ylabel="Own person within that rank (%)", ylim=(None, 100))
    panel.legend(loc="lower right")
