"""`biowatch evaluate`: error rates under one of four protocols."""

from __future__ import annotations

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from biowatch.cli.options.datasets import (
    CacheOption,
    DataArgument,
    SeedOption,
    StepsOption,
    load_recordings,
    open_workspace,
)
from biowatch.cli.options.evaluating import (
    ActivitiesOption,
    JobsOption,
    Outputs,
    SchedulerOption,
    gives_result,
)
from biowatch.cli.options.lists import listed
from biowatch.cli.options.reading import Reader, reads_recordings
from biowatch.cli.output import console, messages, print_json
from biowatch.errors import InputError

if TYPE_CHECKING:
    from biowatch.datasets.labelled import LabelledRecording
    from biowatch.evaluation.study import Study

_NOT_FOR_THE_MONITOR = ("protocol", "sensors", "activities", "enrol_seconds", "probe_seconds")


@reads_recordings
@gives_result
def evaluate(
    data: DataArgument,
    protocol: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="Verify unseen people, on the same day (unseen) or another (cross-day), or "
            "identify known people (by-time, or the optimistic ten-fold).",
        ),
    ] = "unseen",
    sensors: Annotated[
        str | None, typer.Option(metavar="accel|accel+gyro", help="Default: all that the data has.")
    ] = None,
    activities: ActivitiesOption = None,
    enrol_seconds: Annotated[
        int, typer.Option(help="The length of an enrolment, a multiple of 10.")
    ] = 60,
    probe_seconds: Annotated[
        int, typer.Option(help="The length of a probe, a multiple of 10.")
    ] = 10,
    model: Annotated[
        str | None,
        typer.Option(metavar="DIR|bundled", help="Evaluate this model, and train none."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Evaluate a model even on people that it has seen.")
    ] = False,
    retrain: Annotated[
        bool, typer.Option("--retrain", help="Train four folds even if the bundled model would do.")
    ] = False,
    far: Annotated[
        float | None, typer.Option(help="The target FAR, as a fraction. Default: 0.01.")
    ] = None,
    continuous: Annotated[
        bool, typer.Option("--continuous", help="Evaluate the monitor on spliced streams instead.")
    ] = False,
    curve: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="With --continuous: draw the trade-off.")
    ] = None,
    steps_per_person: StepsOption = None,
    seed: SeedOption = 0,
    cache: CacheOption = None,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
    scores: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write every trial's score.")
    ] = None,
    *,
    outputs: Outputs,
    read: Reader,
) -> None:
    """Measure FAR, FRR and EER per activity, on people that the model never saw.

    The bundled model is used if it knows the activities and none of the people. Otherwise a model
    is trained for each of four folds of people, which takes a while and is cached.
    """
    from biowatch.evaluation.run import run_study
    from biowatch.evaluation.study import Study
    from biowatch.training.encoder import STEPS_PER_PERSON

    study = Study(
        protocol=protocol,
        sensors=sensors,
        activities=listed(activities),
        enrol_seconds=enrol_seconds,
        probe_seconds=probe_seconds,
        far=far,
        model=model,
        force=force,
        retrain=retrain,
        steps_per_person=steps_per_person or STEPS_PER_PERSON,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
    )
    if (scores or outputs.report or outputs.csv) if continuous else curve:
        raise InputError("--curve goes with --continuous; --scores, --report and --csv without it.")
    if continuous:
        study.refuse(_NOT_FOR_THE_MONITOR, "--continuous")
    if scores and study.identifies:
        raise InputError("--scores writes trials of verification. Use unseen or cross-day.")
    outputs.check(data, scores, curve)
    recordings = load_recordings(data, read)
    if continuous:
        _evaluate_monitor(recordings, study, cache, curve, outputs.as_json)
        return
    result = run_study(recordings, study, partial(open_workspace, cache), messages.print)
    if scores:
        result.write_scores(scores)
    outputs.give(result, data)


def _evaluate_monitor(
    recordings: list[LabelledRecording],
    study: Study,
    cache: Path | None,
    curve: Path | None,
    as_json: bool,
) -> None:
    from biowatch.cli.plots.signals import save_figure
    from biowatch.evaluation.monitor.takeover import evaluate_continuous
    from biowatch.evaluation.report import monitor as continuous_report
    from biowatch.evaluation.report import tables
    from biowatch.evaluation.run import people_seen_by
    from biowatch.evaluation.verification import headline
    from biowatch.evaluation.verification.subjects import folds_for

    folds, corpus = folds_for(recordings, study, partial(open_workspace, cache), messages.print)
    caveats = tables.caveats(corpus, seen := people_seen_by(folds))
    groups = [
        (fold.model, [item for item in recordings if item.person in people])
        for fold in folds
        for people in [set(fold.corpus.people)]
    ]
    policy = study.policy or headline.supported_policy(folds)
    streams = evaluate_continuous(groups, policy, study.seed)
    if curve:
        save_figure(continuous_report.plot_continuous(streams), curve)
    if as_json:
        print_json(asdict(streams) | {"people_seen_in_training": seen, "caveats": caveats})
    else:
        console.print("\n\n".join([continuous_report.tabulate_continuous(streams), *caveats]))
