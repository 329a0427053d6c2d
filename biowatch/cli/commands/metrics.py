"""`biowatch metrics`: error rates from any matcher's scores."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from biowatch.cli.output import JsonFlag, console, messages, print_json

if TYPE_CHECKING:
    from biowatch.metrics.figures import Figures
    from biowatch.metrics.resampling import Interval
    from biowatch.metrics.summary import Summary


def metrics(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="SCORES", help="A row for each trial, or the genuine scores; - reads stdin."
        ),
    ],
    second: Annotated[
        Path | None,
        typer.Argument(
            metavar="[IMPOSTOR|TRIALS]",
            help="The impostor scores, or the list of the trials that were scored.",
        ),
    ] = None,
    distances: Annotated[
        bool, typer.Option("--distances", help="A lower score means more likely the wearer.")
    ] = False,
    far: Annotated[
        list[float] | None,
        typer.Option(help="Give the FRR at this FAR. Repeatable. Default: 0.1, 0.01 and 0.001."),
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(help="Also give the FAR and FRR at this threshold.")
    ] = None,
    no_intervals: Annotated[
        bool, typer.Option("--no-intervals", help="Do not resample people, which is the slow part.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Measure EER, FAR and FRR from any matcher's scores.

    Give a table with the columns score and genuine (1 or 0), or a score file of bob, Kaldi,
    SpeechBrain or a VoxCeleb recipe. Or give two files: genuine and impostor scores, or scores
    and their list of trials. A column activity gives figures for each activity, and user and
    probe_user give intervals. A score at the threshold is accepted.
    """
    from biowatch.metrics.summary import FARS, summarize_trials
    from biowatch.readers import read_scores

    trials = read_scores(
        *(sys.stdin.buffer if str(each) == "-" else each for each in (path, second))
    )
    summary = summarize_trials(
        trials.score,
        trials.genuine,
        activity=trials.activity,
        user=trials.user,
        probe_user=trials.probe_user,
        distances=distances or trials.distances,
        fars=far or FARS,
        threshold=threshold,
        intervals=not no_intervals,
    )
    if as_json:
        print_json(asdict(summary))
    else:
        console.print("\n\n".join(_sections(summary)))
    for warning in summary.warnings:
        messages.print(f"Warning: {warning}")


def _sections(summary: Summary) -> Iterator[str]:
    from biowatch.evaluation.report.tables import table

    parts: list[tuple[str, Figures]] = [*summary.activities.items(), ("All trials", summary)]
    accepted = "distance at or below" if summary.distances else "score at or above"
    yield f"A {accepted} the threshold is accepted."
    flagged = False
    for columns in (_error_rates, _thresholds, _separation):
        rows = [(name, columns(figures)) for name, figures in parts]
        flagged |= any("*" in str(cell) for _, row in rows for cell in row.values())
        yield table(["Activity", *rows[0][1]], *([name, *row.values()] for name, row in rows))
    if summary.mean_eer is not None:
        yield f"Mean of the activities' EERs: {_rate(summary.mean_eer, summary.mean_eer_interval)}."
    if summary.eer_interval:
        yield f"In brackets: 95% intervals from resampling {summary.people} people."
    elif summary.people is None:
        yield "For intervals, add the columns user and probe_user."
    if flagged:
        yield "* Too few trials, or pairs of people, support this rate: under three errors' worth."


def _error_rates(figures: Figures) -> dict[str, object]:
    row: dict[str, object] = {
        "EER": _rate(figures.eer, figures.eer_interval, figures.eer_supported)
    }
    for point in figures.at_far:
        name = f"FRR at FAR {point.target_far * 100:g}%"
        row[name] = _rate(point.frr, point.frr_interval, point.supported)
    if at := figures.at_threshold:
        row[f"FAR at {at.threshold:g}"] = _rate(at.far, at.far_interval, at.far_supported)
        row[f"FRR at {at.threshold:g}"] = _rate(at.frr, at.frr_interval, at.frr_supported)
    return row


def _thresholds(figures: Figures) -> dict[str, object]:
    # In full, because a rounded threshold may fall on the other side of a score.
    return {"Threshold at EER": figures.eer_threshold} | {
        f"At FAR {point.target_far * 100:g}%": point.threshold for point in figures.at_far
    }


def _separation(figures: Figures) -> dict[str, object]:
    bounds = " ({:.3f}-{:.3f})".format(*figures.auc_interval) if figures.auc_interval else ""
    others = {"d'": figures.d_prime, "Cllr": figures.cllr, "Min Cllr": figures.min_cllr}
    return {
        "Genuine": figures.genuine_trials,
        "Impostor": figures.impostor_trials,
        "AUC": f"{figures.auc:.3f}{bounds}",
        **{name: None if value is None else f"{value:.3f}" for name, value in others.items()},
    }


def _rate(value: float, interval: Interval | None, supported: bool = True) -> str:
    def percent(rate: float) -> str:
        # One decimal would show a small FAR as 0.
        return f"{rate * 100:.2g}" if 0 < rate < 0.005 else f"{rate * 100:.1f}"

    bounds = f" ({percent(interval[0])}-{percent(interval[1])})" if interval else ""
    return f"{percent(value)}%{bounds}{'' if supported else ' *'}"
