"""Results as text. The tables are Markdown, aligned so that they read well in a terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from biowatch.metrics.summary import FEW_PEOPLE

# Only for types, so that `biowatch metrics` prints a table without loading the training code.
if TYPE_CHECKING:
    from biowatch.evaluation.verification.headline import Evaluation
    from biowatch.evaluation.verification.ungated import MatchingRates
    from biowatch.training.corpus import Corpus
    from biowatch.training.trials import Plan

Rows = list[list[object]]
INTERVALS = "In brackets: 95% intervals from resampling people."


def table(*rows: Sequence[object]) -> str:
    """The first row is the header. A figure that could not be measured shows as a dash."""
    cells = [["-" if cell is None else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def tabulate(result: Evaluation, plan: Plan) -> str:
    sections = [
        f"{result.people} people, at a target FAR of {result.far * 100:.3g}%. {INTERVALS}",
        table(*activity_rows(result, plan)),
        same_side_note(result),
        table(*gated_rows(result)),
        table(*gate_rows(result)),
    ]
    return "\n\n".join(sections)


def activity_rows(result: Evaluation, plan: Plan) -> Rows:
    with_30_s = plan.probe_s != 30

    def row(name: str, rates: MatchingRates) -> list[object]:
        return [name, rates.eer, *[rates.eer_30s] * with_30_s, rates.far, rates.frr]

    eer, far, frr = (f"{rate}, {plan.probe_s} s" for rate in ("EER", "FAR", "FRR"))
    return [
        ["Ungated", eer, *["EER, 30 s"] * with_30_s, far, frr],
        *(row(name, rates) for name, rates in result.activities.items()),
        row("Headline", result.headline),
    ]


def same_side_note(result: Evaluation) -> str:
    return (
        "The headline leaves out sitting and standing. Against impostors who wear the watch on "
        f"the same side, its EER is {result.headline.eer_same_side or 'not measured'}."
    )


def gated_rows(result: Evaluation) -> Rows:
    probes = result.end_to_end.probes
    return [
        ["Through the gate", *(f"{probe.seconds} s" for probe in probes)],
        ["Wearer accepted", *(probe.accepted for probe in probes)],
        ["Wearer rejected", *(probe.rejected for probe in probes)],
        ["Wearer inconclusive", *(probe.inconclusive for probe in probes)],
        ["FAR, same activity", *(probe.far for probe in probes)],
        ["FAR, another activity", *(probe.far_other_activity for probe in probes)],
        ["FAR, all activities enrolled", *(probe.far_all_enrolled for probe in probes)],
    ]


def gate_rows(result: Evaluation) -> Rows:
    gate = result.gate
    return [
        ["Gate", "Share"],
        ["Accuracy", gate.accuracy],
        ["Macro F1", gate.macro_f1],
        ['Macro F1, counting "unknown" as a miss', gate.macro_f1_abstaining],
        ["Active windows abstained on", gate.abstention],
        ["Enrolments that fail", result.end_to_end.failure_to_enrol],
    ]


def caveats(corpus: Corpus, people_seen: int, *, cross_day: bool = False) -> list[str]:
    """What must be said beside any figure from this corpus."""
    notes = []
    if people_seen:
        notes.append(
            f"NOT UNSEEN PEOPLE: the model was trained on {people_seen} of these people, so "
            "these error rates are too low."
        )
    if len(set(zip(corpus.person, corpus.day, strict=True))) == len(corpus.people):
        notes.append("Enrolment and probes are from the same day, so these rates are optimistic.")
    elif not cross_day:
        notes.append(
            "Probes include the day of enrolment, so these rates are optimistic. "
            "--protocol cross-day leaves that day out."
        )
    if len(corpus.people) < FEW_PEOPLE:
        notes.append(
            f"FEW PEOPLE: with only {len(corpus.people)}, the intervals are far too narrow, and a "
            "rate of 0% says little. About 25 support a FAR of 1%."
        )
    return notes
