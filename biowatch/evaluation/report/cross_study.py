"""The text, table and report of the cross-study protocol."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from statistics import fmean

import polars as pl
from matplotlib.axes import Axes

from biowatch.evaluation.report.page import BLUE, ORANGE, Page, Plot, Section, label
from biowatch.evaluation.report.tables import INTERVALS, Rows, table
from biowatch.evaluation.verification.cross_study import ENROLMENT_S, PROBE_S, Rates
from biowatch.metrics.summary import FEW_PEOPLE

_COLUMNS = ["People", "Enrolled", "Wearer accepted", "Inconclusive", "FAR", "Ungated EER, 10 s"]
_METHOD = (
    f"Each recording enrols in turn, on up to {ENROLMENT_S} s, with no activity named. Probes of "
    f"{PROBE_S} s come from the person's other recordings, or else from the end of that one. "
    "Impostors are the study's other people, doing the same. The FAR counts the attempts on "
    "templates that exist."
)


@dataclass(frozen=True)
class StudyRates:
    """Pooled over the activities that the model knows and those it does not, and for each.

    `refusals` counts the failures to enrol by activity and cause.
    """

    known: Rates | None
    unknown: Rates | None
    activities: Mapping[str, Rates]
    unknown_activities: Sequence[str]
    refusals: Mapping[str, Mapping[str, int]]


Studies = Mapping[str, StudyRates]


def headline(studies: Studies) -> dict[str, float | None]:
    """Means over each study's known activities and then over the studies, and the worst FARs."""
    known = [
        [rates for name, rates in each.activities.items() if name not in each.unknown_activities]
        for each in studies.values()
    ]

    def values(rows: Sequence[Rates | None], name: str) -> list[float]:
        return [found.value for row in rows if row and (found := getattr(row, name))]

    def mean(name: str) -> float | None:
        means = [fmean(own) for rows in known if (own := values(rows, name))]
        return fmean(means) if means else None

    return {name: mean(name) for name in ("enrolled", "accepted", "far", "eer")} | {
        "worst_study_far": max(values([s.known for s in studies.values()], "far"), default=None),
        "worst_activity_far": max((v for rows in known for v in values(rows, "far")), default=None),
    }


def cross_study_text(studies: Studies, far: float) -> str:
    parts = [f"At a target FAR of {far * 100:.3g}%. {_METHOD} {INTERVALS}"]
    parts += [table(*rows) for rows in _tables(studies).values()]
    return "\n\n".join([*parts, table(["Headline", ""], *_lead(studies).items())])


def cross_study_page(studies: Studies, far: float) -> Page:
    plot = Plot(
        "The FAR of each study's known activities with its interval, and the target.",
        partial(_draw_fars, studies, far),
        "full",
    )
    return Page(
        "Verification in studies that the model never saw",
        _lead(studies),
        f"At a target FAR of {far * 100:.3g}%. {_METHOD} {INTERVALS}",
        [
            Section(title, "", [rows], [plot] if title == "Each activity" else [])
            for title, rows in _tables(studies).items()
        ],
    )


def rates_table(studies: Studies) -> pl.DataFrame:
    """A row for each study and activity."""
    return pl.DataFrame(
        {"study": study, "activity": activity, "known": known, "people": rates.people}
        | {
            f"{rate}{suffix}": estimate and estimate[part]
            for rate, estimate in asdict(rates).items()
            if not isinstance(estimate, int)
            for suffix, part in (("", "value"), ("_low", "low"), ("_high", "high"))
        }
        for study, activity, known, rates in _rows(studies)
    )


def caveats(studies: Studies, people_seen: int) -> list[str]:
    notes = ["Where a person has one recording of an activity, its rates are optimistic."]
    few = [name for name, s in studies.items() if s.known and s.known.people < FEW_PEOPLE]
    if few:
        notes.append(f"With so few people in {', '.join(few)}, one pair can decide the FAR.")
    if people_seen:
        notes.append(
            f"The model was fitted on {people_seen} of these people: the rates are too good."
        )
    return notes


def _rows(studies: Studies) -> Iterator[tuple[str, str, bool, Rates]]:
    for study, each in studies.items():
        for activity, rates in each.activities.items():
            yield study, activity, activity not in each.unknown_activities, rates


def _lead(studies: Studies) -> dict[str, str]:
    names = {
        "worst_study_far": "FAR, worst study",
        "worst_activity_far": "FAR, worst activity of a study",
        "far": "FAR, mean",
        "enrolled": "Enrolled, mean",
        "accepted": "Wearer accepted, mean",
        "eer": "Ungated EER, mean",
    }
    found = headline(studies)
    return {
        title: "-" if found[key] is None else f"{found[key]:.1%}" for key, title in names.items()
    }


def _tables(studies: Studies) -> dict[str, Rows]:
    def row(name: str, r: Rates) -> list[object]:
        return [name, r.people, r.enrolled, r.accepted, r.inconclusive, r.far, r.eer]

    bodies = {
        "Each study": [row(name, each.known) for name, each in studies.items() if each.known],
        "Each activity": [row(f"{s} {a}".strip(), r) for s, a, known, r in _rows(studies) if known],
        "Unknown activities": [
            row(f"{name} {', '.join(each.unknown_activities)}".strip(), each.unknown)
            for name, each in studies.items()
            if each.unknown
        ],
    }
    return {title: [[title, *_COLUMNS], *body] for title, body in bodies.items() if body}


def _draw_fars(studies: Studies, target: float, axes: Axes) -> None:
    rows = [(f"{s} {a}", r.far) for s, a, known, r in _rows(studies) if known and r.far]
    for place, (_, far) in enumerate(rows):
        axes.plot([far.low * 100, far.high * 100], [place, place], color=BLUE)
        axes.plot(far.value * 100, place, "o", color=BLUE)
    axes.axvline(target * 100, color=ORANGE)
    axes.set_yticks(range(len(rows)), [label(name) for name, _ in rows])
    axes.set(xlabel="FAR (%)", ylim=(len(rows) - 0.5, -0.5))
