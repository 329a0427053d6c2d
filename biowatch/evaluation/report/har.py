"""A recogniser's results as text and as a picture."""

from matplotlib.figure import Figure

from biowatch.evaluation.har.as_gate import GateRates
from biowatch.evaluation.har.cross_validation import Predictions, Rates
from biowatch.evaluation.report.tables import table
from biowatch.metrics import roc_curve

LEAK = (
    "LEAKY: the split is at random, so the test people, and mostly the very same samples or their "
    "neighbours, were trained on. Report a split by person beside it."
)
_INTERVALS = "In brackets: 95% intervals from resampling people."
_COLOURS = 10
_STYLES = ("-", "--", ":", "-.")


def tabulate(rates: Rates) -> str:
    named = list(next(iter(rates.confusion.values())))
    rows = [
        [name, each.examples]
        + [f"{share:.1%}" for share in (each.precision, each.recall, each.f1)]
        + [None if each.auc is None else f"{each.auc:.3f}"]
        for name, each in rates.activities.items()
    ]
    confusion = [
        [f"{named.index(name) + 1} {name}", *counts.values()]
        for name, counts in rates.confusion.items()
    ]
    sections = [
        f"{rates.examples} test examples of {rates.people} people. {_INTERVALS}",
        table(["Accuracy", "Macro F1"], [rates.accuracy, rates.macro_f1]),
        table(["Activity", "Examples", "Precision", "Recall", "F1", "ROC AUC"], *rows),
        table(["True, named as", *range(1, len(named) + 1)], *confusion),
    ]
    return "\n\n".join(sections)


def tabulate_gate(rates: GateRates, far: float) -> str:
    gate, probes = rates.gate, rates.end_to_end.probes
    sections = [
        f"{rates.people} test people, at a target FAR of {far * 100:.3g}%. {_INTERVALS}",
        table(
            ["Of 10 s windows", "Share"],
            ["Accuracy", gate.accuracy],
            ["Macro F1", gate.macro_f1],
            ["Active windows abstained on", gate.abstention],
            ["Minutes that fail to enrol", rates.end_to_end.failure_to_enrol],
        ),
        table(
            ["Through the gate", "FAR, same activity", "Wearer rejected", "Wearer inconclusive"],
            *([f"{p.seconds} s", p.far, p.rejected, p.inconclusive] for p in probes),
        ),
    ]
    return "\n\n".join(sections)


def plot_roc(tested: Predictions) -> Figure:
    """Each activity against all others."""
    figure = Figure(figsize=(8, 5.5), layout="constrained")
    panel = figure.subplots()
    for index, activity in enumerate(tested.activities):
        own, others = tested.scores(activity)
        if len(own) and len(others):
            far, frr, _ = roc_curve(own, others)
            style = _STYLES[index // _COLOURS % len(_STYLES)]
            # A pair of dollar signs would be set as mathematics.
            panel.plot(far, 1 - frr, style, label=activity.replace("$", r"\$"))
    panel.set(xlabel="False positive rate", ylabel="True positive rate")
    panel.grid(color="0.9")
    figure.legend(loc="outside right upper", frameon=False)
    return figure
