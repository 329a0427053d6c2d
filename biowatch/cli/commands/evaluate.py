"""`biowatch evaluate`: error rates under one of four protocols."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from biowatch.cli.options.datasets import (
    CacheOption,
    SeedOption,
    StepsOption,
    StudiesArgument,
    load_studies,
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
from biowatch.cli.output import messages, report
from biowatch.errors import InputError

_NOT_FOR_THE_MONITOR = ("protocol", "sensors", "activities", "enrol_seconds", "probe_seconds")


@reads_recordings
@gives_result
def evaluate(
    data: StudiesArgument,
    protocol: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="Verify unseen people, on the same day (unseen) or another (cross-day) or on "
            "another watch (cross-study), or identify known people (by-time, or the optimistic "
            "ten-fold). Several studies mean cross-study.",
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
    if (len(data) > 1 or protocol == "cross-study") and (scores or continuous):
        raise InputError("--scores and --continuous take one study, under another protocol.")
    for each in data:
        outputs.check(each, scores, curve)
    recordings, workspace = load_studies(data, read), partial(open_workspace, cache)
    if continuous:
        from biowatch.cli.plots.signals import save_figure
        from biowatch.evaluation.run_monitor import run_monitor

        streams = run_monitor(recordings, study, workspace, messages.print)
        if curve and streams.plot:
            save_figure(streams.plot(), curve)
        report(streams.figures, str(streams), outputs.as_json)
        return
    result = run_study(recordings, study, workspace, messages.print)
    if scores:
        result.write_scores(scores)
    outputs.give(result, *data)
