"""The text, the report and the table of closed-set identification."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from biowatch.evaluation.identification.accuracy import ActivityAccuracy, RunAccuracy
from biowatch.evaluation.identification.contrasts import Contrast
from biowatch.evaluation.identification.splits import BY_TIME, TEN_FOLD
from biowatch.evaluation.report import rate_plots
from biowatch.evaluation.report.page import Page, Plot, Section
from biowatch.evaluation.report.tables import INTERVALS, Rows, table

_SPLITS = {TEN_FOLD: "Ten folds (optimistic)", BY_TIME: "Split by time"}
_HARDEST = 5
_TESTS = (
    "Friedman's aligned-ranks test, with each fold of each activity as a block. A lower rank is "
    "better, and each run is tested against the best with Finner's correction. Folds share their "
    "training windows, so these p-values are on the low side."
)


def identification_text(runs: Sequence[RunAccuracy], contrasts: Sequence[Contrast]) -> str:
    parts = [f"The share of 10 s windows for which the right person is named. {INTERVALS}"]
    for title, group in _groups(runs):
        parts += [f"{title}:", table(*_accuracy_rows(group))]
    if overall := [contrast for contrast in contrasts if contrast.activity is None]:
        parts += [_TESTS, table(*_contrast_rows(overall))]
    return "\n\n".join(parts)


def identification_page(runs: Sequence[RunAccuracy], contrasts: Sequence[Contrast]) -> Page:
    sections = [
        Section(
            title,
            "The share of 10 s windows for which the right person is named. Everybody who is "
            "tested was also fitted, so this says nothing of strangers.",
            [_accuracy_rows(group), _person_rows(group)],
            [
                Plot(
                    "Rank-k accuracy, as the mean over the activities.",
                    partial(rate_plots.by_rank, {run.method: run.by_rank for run in group}),
                )
            ],
        )
        for title, group in _groups(runs)
    ]
    if contrasts:
        sections.append(Section("Which differ", _TESTS, [_contrast_rows(contrasts)]))
    return Page(
        f"Identification among {len(runs[0].by_person)} people",
        {
            f"{run.method}, {run.split}": run.accuracy
            for run in runs
            if run.sensors == runs[0].sensors
        },
        f"Mean accuracy over the activities, from {runs[0].sensors}. {INTERVALS}",
        sections,
    )


def accuracy_table(runs: Sequence[RunAccuracy]) -> pl.DataFrame:
    """A row for each run and activity, and each run's mean with no activity."""

    def parts(run: RunAccuracy) -> list[tuple[str | None, ActivityAccuracy | RunAccuracy]]:
        return [*run.activities.items(), (None, run)]

    return pl.DataFrame(
        {
            "split": run.split,
            "method": run.method,
            "sensors": run.sensors,
            "activity": activity,
            "accuracy": rates.accuracy.value,
            "accuracy_low": rates.accuracy.low,
            "accuracy_high": rates.accuracy.high,
            "macro_f1": rates.macro_f1,
        }
        for run in runs
        for activity, rates in parts(run)
    )


def _groups(runs: Sequence[RunAccuracy]) -> Iterator[tuple[str, list[RunAccuracy]]]:
    groups = defaultdict(list)
    for run in runs:
        groups[f"{_SPLITS[run.split]}, {run.sensors}"].append(run)
    yield from groups.items()


def _accuracy_rows(runs: Sequence[RunAccuracy]) -> Rows:
    return [
        ["Activity", "People", "Windows", *(run.method for run in runs)],
        *(
            [name, first.people, first.windows, *(run.activities[name].accuracy for run in runs)]
            for name, first in runs[0].activities.items()
        ),
        ["Mean", "", "", *(run.accuracy for run in runs)],
        ["Mean macro F1", "", "", *(f"{run.macro_f1:.1%}" for run in runs)],
    ]


def _person_rows(runs: Sequence[RunAccuracy]) -> Rows:
    hardest = sorted(runs[0].by_person, key=lambda name: sum(r.by_person[name] for r in runs))[
        :_HARDEST
    ]
    rows: Rows = [[name, *(f"{run.by_person[name]:.1%}" for run in runs)] for name in hardest]
    return [["Hardest to name", *(run.method for run in runs)], *rows]


def _contrast_rows(contrasts: Sequence[Contrast]) -> Rows:
    def row(contrast: Contrast) -> list[object]:
        ranks, against_best = contrast.mean_ranks, contrast.finner_p_values
        runs = (
            f"{name} {ranks[name]:.1f}"
            + (f" (p {against_best[name]:.2g})" if name in against_best else "")
            for name in sorted(ranks, key=ranks.__getitem__)
        )
        among = filter(None, (contrast.split, contrast.fixed, contrast.activity))
        excitation = contrast.wilcoxon_p_value
        return [
            ", ".join(among),
            contrast.blocks,
            f"{contrast.p_value:.2g}",
            ", ".join(runs),
            None if excitation is None else f"{excitation:.2g}",
        ]

    header: list[object] = ["Among", "Blocks", "p", "Mean ranks", "Wilcoxon p, SE against none"]
    return [header, *map(row, contrasts)]
