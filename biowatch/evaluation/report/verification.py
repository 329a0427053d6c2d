"""The report and the tables of a verification protocol."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial

import polars as pl

from biowatch.evaluation.report import rate_plots, score_plots, tables
from biowatch.evaluation.report.page import Page, Plot, Section
from biowatch.evaluation.verification.details import Details
from biowatch.evaluation.verification.headline import Evaluation
from biowatch.evaluation.verification.ungated import Comparison, active, by_activity
from biowatch.training.trials import Plan, Trials


def verification_page(
    result: Evaluation, details: Details, comparisons: Sequence[Comparison], plan: Plan
) -> Page:
    headline, probes = result.headline, f"{plan.probe_s} s"
    probed = "the later days" if plan.cross_day else f"second {plan.probes_from_s} on"
    return Page(
        f"Verification of {len(details.by_person)} people{' on another day' * plan.cross_day}",
        {
            f"EER, {probes}": headline.eer,
            "EER, 30 s": headline.eer_30s,
            f"FAR, at a target of {result.far * 100:.3g}%": headline.far,
            "FRR, at that target": headline.frr,
        },
        f"Ungated, over the activities below but sitting and standing. {tables.INTERVALS}",
        [
            Section(
                "Per activity",
                f"Each person enrols on the first {plan.enrolment_s} s of an activity, and probes "
                f"of {probes} come from {probed}. Impostors are the other test people, doing the "
                "same. The activity is given and no window is gated out. FAR and FRR are at the "
                f"model's own thresholds. {tables.same_side_note(result)}",
                [tables.activity_rows(result, plan)],
            ),
            Section(
                "Through the gate",
                "The rates as an app meets them, by probe length. The gate chooses the activity "
                "and may abstain. Each FAR counts only the probes that got a decision.",
                [tables.gated_rows(result)],
            ),
            _scores(details, active(comparisons)),
            _lengths(details, plan),
            _people(details),
            Section(
                "The gate",
                "How well the gate names the activity of a single window.",
                [tables.gate_rows(result)],
                [
                    Plot(
                        "The gate's confusion matrix, in % of each true activity's windows.",
                        partial(rate_plots.confusion, details.confusion),
                        "full",
                    )
                ],
            ),
            *_each_activity(comparisons),
        ],
    )


def rates_table(result: Evaluation) -> pl.DataFrame:
    """A row for each activity, and the headline's with no activity."""
    rows = [*result.activities.items(), (None, result.headline)]
    return pl.DataFrame(
        {"activity": activity}
        | {
            f"{rate}{suffix}": estimate and estimate[part]
            for rate, estimate in asdict(rates).items()
            for suffix, part in (("", "value"), ("_low", "low"), ("_high", "high"))
        }
        for activity, rates in rows
    )


def scores_table(comparisons: Sequence[Comparison], people: Sequence[str]) -> pl.DataFrame:
    """One row for each trial, in the columns that `biowatch.readers.scores` reads."""
    table = pl.DataFrame(
        {
            "score": [item.trials().score.tolist() for item in comparisons],
            "genuine": [int(item.enrolled == item.probed) for item in comparisons],
            "activity": [item.activity for item in comparisons],
            "user": [people[item.enrolled] for item in comparisons],
            "probe_user": [people[item.probed] for item in comparisons],
        }
    )
    return table.explode("score")


def _scores(details: Details, comparisons: Sequence[Comparison]) -> Section:
    each = list(by_activity(comparisons).values())
    pooled, thresholds = Trials.joined(each), [item.threshold for item in comparisons]
    windows, costs = Trials.joined([item.trials(1) for item in comparisons]), details.calibration
    return Section(
        "Scores",
        "The headline's activities together, ungated. A score at or above the threshold is "
        "accepted.",
        plots=[
            Plot(
                "DET curves. Lower left is better, and the EER lies on the dotted line.",
                partial(score_plots.det, pooled, each, ""),
            ),
            Plot("Score distributions.", partial(score_plots.distributions, pooled, "")),
            Plot(
                "FAR and FRR against one threshold for all. The model has one for each activity.",
                partial(score_plots.against_threshold, pooled, thresholds),
            ),
            Plot(
                "Calibration of single windows: on the dotted line a score means what it says. "
                f"Cllr is {costs.cllr:.3f}, and would be {costs.min_cllr:.3f} at best.",
                partial(score_plots.calibration, windows),
            ),
        ],
    )


def _lengths(details: Details, plan: Plan) -> Section:
    return Section(
        "Probe and enrolment length",
        "The headline EER, with its 95% interval. Shorter enrolments meet the same probes.",
        plots=[
            Plot(
                f"EER against probe length, after {plan.enrolment_s} s of enrolment.",
                partial(rate_plots.by_length, details.by_probe_length, "Probe"),
            ),
            Plot(
                f"EER against enrolment length, for probes of {plan.probe_s} s.",
                partial(rate_plots.by_length, details.by_enrolment_length, "Enrolment"),
            ),
        ],
    )


def _people(details: Details) -> Section:
    ranked = sorted(details.by_person.items(), key=lambda pair: -pair[1].frr)
    rows: tables.Rows = [
        [name, r.probes, f"{r.frr:.1%}", f"{r.far_as_wearer:.1%}", f"{r.far_as_impostor:.1%}"]
        for name, r in ranked
    ]
    return Section(
        "Errors per person",
        "Who is rejected and who is easy to pass for, ungated and at the model's thresholds. "
        "Impostors move in their own way, so deliberate imitation is not measured.",
        [[["Person", "Probes", "Rejected", "Others pass for them", "They pass for others"], *rows]],
        [Plot("Each dot is a person.", partial(rate_plots.people, details.by_person))],
    )


def _each_activity(comparisons: Sequence[Comparison]) -> list[Section]:
    trials = by_activity(comparisons).items()
    return [
        Section(
            "DET curve of each activity",
            "A curve along the frame has too few errors of that kind for the scale.",
            plots=[
                Plot(f"DET curve of {name}", partial(score_plots.det, own, [], name), "small")
                for name, own in trials
            ],
        ),
        Section(
            "Scores of each activity",
            "Impostors are orange and wearers blue.",
            plots=[
                Plot(f"Scores of {name}", partial(score_plots.distributions, own, name), "small")
                for name, own in trials
            ],
        ),
    ]
