"""A `ContinuousResult` as Markdown tables and as a picture."""

from matplotlib.figure import Figure

from biowatch.evaluation.estimates import Estimate
from biowatch.evaluation.monitor.takeover import ContinuousResult
from biowatch.evaluation.report.tables import table

_TAKEOVERS = "Takeovers flagged within 60 s of admitted motion"
_GENUINE = "Genuine 5-minute streams flagged"


def tabulate_continuous(result: ContinuousResult) -> str:
    """The shares with their 95% intervals, and then the trade-off curve."""
    shares = {
        _TAKEOVERS: result.takeovers_flagged,
        _GENUINE: result.genuine_flagged,
        "Genuine 5-minute streams that become trusted": result.genuine_trusted,
        "Impostor-only streams that ever become trusted": result.impostors_trusted,
    }
    curve = ([f"{p.sensitivity:.3g}", p.takeovers_flagged, p.genuine_flagged] for p in result.curve)
    tables = (
        table([f"{result.people} people", "Share (95% interval)"], *shares.items()),
        table(["Sensitivity", "Takeovers flagged", "Genuine streams flagged"], *curve),
    )
    return "\n\n".join(tables)


def plot_continuous(result: ContinuousResult) -> Figure:
    """The trade-off curve, with the policy's own point and its intervals marked."""
    figure = Figure(figsize=(7, 4.8), layout="constrained")
    panel = figure.subplots()
    troubled = [100 * point.genuine_flagged.value for point in result.curve]
    caught = [100 * point.takeovers_flagged.value for point in result.curve]
    panel.plot(troubled, caught, "o-", color="#0072b2", markersize=4, label="Sensitivity")
    for point, x, y in zip(result.curve, troubled, caught, strict=True):
        panel.annotate(f"{point.sensitivity:.3g}", (x, y), (5, -11), textcoords="offset points")
    across, up = result.genuine_flagged, result.takeovers_flagged
    panel.errorbar(
        100 * across.value,
        100 * up.value,
        xerr=_error_bar(across),
        yerr=_error_bar(up),
        fmt="o",
        color="#d55e00",
        label="The policy, with 95% intervals",
        zorder=3,
    )
    panel.set(xlabel=f"{_GENUINE} (%)", ylabel=f"{_TAKEOVERS} (%)", xlim=(0, None))
    panel.grid(color="0.9")
    panel.legend(loc="lower right", frameon=False)
    return figure


def _error_bar(share: Estimate) -> list[list[float]]:
    return [[100 * max(side, 0)] for side in (share.value - share.low, share.high - share.value)]
