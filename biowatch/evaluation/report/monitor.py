"""A `ContinuousResult` as Markdown tables and as a picture."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from biowatch.evaluation.estimates import Estimate
from biowatch.evaluation.monitor.takeover import ContinuousResult, TradeOff
from biowatch.evaluation.report.tables import INTERVALS, table

_TAKEOVERS = "Takeovers that lose trust within 60 s"
_LOSSES = "Wearers' losses of trust per scored hour"
_ALARMS = "False alarms per scored hour"


def tabulate_continuous(result: ContinuousResult) -> str:
    """The figures at the policy, and then at other settings."""
    header = [_TAKEOVERS, _ALARMS, _LOSSES]
    by_sensitivity = ([f"{each.sensitivity:.3g}", *_cells(each)] for each in result.curve)
    by_rate = ([f"{each.asked:g}", *_cells(each)] for each in result.alarm_rates)
    tables = (
        tabulate_figures({"At the policy": result}),
        table(["False alarms asked for", *header], *by_rate),
        table(["Sensitivity", *header], *by_sensitivity),
    )
    return "\n\n".join([INTERVALS, *tables])


def tabulate_figures(results: Mapping[str, ContinuousResult]) -> str:
    """A column for each result."""
    columns = [_figures(each) for each in results.values()]
    return table(
        ["", *results], *([name, *(each[name] for each in columns)] for name in columns[0])
    )


def _figures(result: ContinuousResult) -> dict[str, object]:
    return {
        "People": result.people,
        "Enrolments that succeed": f"{result.enrolled:.0%}",
        "Wearers' scored hours": f"{result.genuine_hours:.1f}",
        "Wearers' windows scored": f"{result.genuine_scored.value:.0%}",
        "Strangers' windows scored": f"{result.impostors_scored.value:.0%}",
        _TAKEOVERS: result.takeovers_flagged,
        "Strangers trusted after 200 s of scored motion": result.takeovers_lingering,
        "Strangers who ever gain trust": result.impostors_trusted,
        _ALARMS: _rate(result.false_alarms),
        _LOSSES: _rate(result.losses),
        "Wearers' time trusted": result.time_trusted,
        "Wearers who gain trust within 5 minutes": result.genuine_trusted,
    }


def _cells(point: TradeOff) -> list[object]:
    return [point.takeovers_flagged, _rate(point.false_alarms), _rate(point.losses)]


def _rate(rate: Estimate) -> str:
    return f"{rate.value:.2f} ({rate.low:.2f}-{rate.high:.2f})"


def plot_continuous(result: ContinuousResult) -> Figure:
    """The trade-off over the sensitivity, with the policy's own point and its intervals marked."""
    figure = Figure(figsize=(7, 4.8), layout="constrained")
    panel = figure.subplots()
    troubled = [point.losses.value for point in result.curve]
    caught = [100 * point.takeovers_flagged.value for point in result.curve]
    panel.plot(troubled, caught, "o-", color="#0072b2", markersize=4, label="Sensitivity")
    for point, x, y in zip(result.curve, troubled, caught, strict=True):
        panel.annotate(f"{point.sensitivity:.3g}", (x, y), (5, -11), textcoords="offset points")
    across, up = result.losses, result.takeovers_flagged
    panel.errorbar(
        across.value,
        100 * up.value,
        xerr=_error_bar(across, 1),
        yerr=_error_bar(up, 100),
        fmt="o",
        color="#d55e00",
        label="The policy, with 95% intervals",
        zorder=3,
    )
    panel.set(xlabel=_LOSSES, ylabel=f"{_TAKEOVERS} (%)", xlim=(0, None))
    panel.grid(color="0.9")
    panel.legend(loc="lower right", frameon=False)
    return figure


def _error_bar(rate: Estimate, scale: float) -> list[list[float]]:
    return [[scale * max(side, 0)] for side in (rate.value - rate.low, rate.high - rate.value)]
