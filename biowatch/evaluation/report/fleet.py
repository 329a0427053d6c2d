"""A fleet's report as an HTML page."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from biowatch.auth.fleet.report import FleetReport
from biowatch.evaluation.report import fleet_tables
from biowatch.evaluation.report.page import BLUE, GREY, ORANGE, Page, Plot, Section, label

_MOST_PLOTTED = 30
_FEW_GROUPS = 8


def fleet_html(found: FleetReport) -> str:
    rates = [each.far for each in found.groups if each.far]
    plot = Plot(
        "The FAR at 30 s, with its interval, highest first.",
        partial(_draw, found),
        "half" if len(rates) <= _FEW_GROUPS else "full",
    )
    findings = fleet_tables.template_rows(found)
    page = Page(
        f"The FAR among {found.examined} enrolled users",
        {
            "Worst FAR, 30 s": max(rates, key=lambda rate: rate.value, default=None),
            "Pairs compared": f"{sum(each.pairs for each in found.groups):,}",
            "Templates to look at": len(findings) - 1,
        },
        f"{fleet_tables.target(found)} {fleet_tables.examined(found)} {fleet_tables.INTERVALS}",
        [
            Section(
                "By activity, device and model",
                "Each user's enrolled windows are scored against other users' templates, as if "
                "that user had put on their watch and done the same activity. Fewer than three "
                "users give no rate.",
                [fleet_tables.far_rows(found)],
                [plot] if rates else [],
            ),
            Section(
                "Templates to look at",
                "Ask these users to enrol again. Repeated ids and junk are left out of the rates."
                if findings[1:]
                else "No template stands out.",
                [findings] if findings[1:] else [],
            ),
        ],
    )
    facts = {"users": found.users, "far": found.target_far, "calibration": found.version or "none"}
    return page.html(fleet_tables.caveats(found), facts)


def _draw(found: FleetReport, panel: Axes) -> None:
    measured = [(each, each.far) for each in found.groups if each.far]
    shown = sorted(measured, key=lambda pair: pair[1].value)[-_MOST_PLOTTED:]
    value, low, high = 100 * np.array([(far.value, far.low, far.high) for _, far in shown]).T
    rows = np.arange(len(shown))
    panel.hlines(rows, low, high, color=GREY, linewidth=5)
    panel.plot(value, rows, "o", color=BLUE, clip_on=False)
    if found.target_far is not None:
        panel.axvline(100 * found.target_far, color=ORANGE, linestyle="--", label="Policy")
        panel.legend(loc="lower right")
    names = [
        f"{label(each.activity)}, {label(each.device or 'no label')}\n"
        f"{each.model}, {fleet_tables.sensors(each)}"
        for each, _ in shown
    ]
    panel.set_yticks(rows, names, fontsize=7)
    panel.set(xlabel="FAR (%)", xlim=(0, None), ylim=(-0.7, len(rows) - 0.3))
