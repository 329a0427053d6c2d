"""`biowatch closed-set`: the identification paper's classifiers."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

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
from biowatch.cli.options.reading import Reader, RecordingPath, reads_recordings
from biowatch.cli.output import JsonFlag, console, messages, print_json
from biowatch.errors import InputError

closed_set_app = typer.Typer(
    help="Train and compare classifiers that name one of a fixed set of people.",
    no_args_is_help=True,
)

_NETWORKS = "resnet-se,resnet,cnn,lstm"
_SENSORS = "accel, gyro and mag, joined with +"
_NO_STRANGERS = "It names one of its people for any stranger too, so this verifies nobody."

EpochsOption = Annotated[int, typer.Option(min=1, help="Passes over the training windows.")]
LearningRateOption = Annotated[float, typer.Option(help="Adam's highest learning rate.")]
OverlapFlag = Annotated[bool, typer.Option("--overlap", help="Use windows that overlap by half.")]


@closed_set_app.command()
@reads_recordings
def train(
    data: DataArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write it to.")],
    network: Annotated[
        str, typer.Option(metavar="NAME", help="resnet-se, resnet, cnn or lstm.")
    ] = "resnet-se",
    sensors: Annotated[
        str | None, typer.Option(metavar="SET", help=f"{_SENSORS}. Default: all.")
    ] = None,
    activities: ActivitiesOption = None,
    epochs: EpochsOption = 200,
    learning_rate: LearningRateOption = 1e-3,
    overlap: OverlapFlag = False,
    seed: SeedOption = 0,
    cache: CacheOption = None,
    as_json: JsonFlag = False,
    *,
    read: Reader,
) -> None:
    """Train a classifier for each activity. Run the same command again to resume it."""
    from biowatch.closed_set.classifier import CLASSIFIER, fit
    from biowatch.closed_set.recipe import Recipe
    from biowatch.closed_set.windows import sensor_set
    from biowatch.datasets.labelled import only_activities

    recipe = Recipe(network, epochs, learning_rate, seed)
    sensors = None if sensors is None else sensor_set(sensors)
    CLASSIFIER.check_destination(out)
    recordings = only_activities(load_recordings(data, read), listed(activities))
    classifier = fit(recordings, recipe, sensors, overlap, open_workspace(cache))
    classifier.save(out)
    people = classifier.people
    for item in recordings:
        if item.person not in people.get(item.activity, ()):
            messages.print(
                f"Warning: {item.person}, {item.activity} is left out: it has no 10 s of motion, "
                "or nobody else did it."
            )
    if as_json:
        settings = {"network": network, "sensors": classifier.sensors}
        print_json({"classifier": str(out), **settings, "people": people})
        return
    console.print(f"Wrote {network} for {classifier.sensors} to {out}.")
    for activity, names in people.items():
        console.print(f"  {activity}: {len(names)} people")


@closed_set_app.command()
@reads_recordings
def predict(
    classifier: Annotated[Path, typer.Argument(help="The folder that `train` wrote.")],
    path: RecordingPath,
    activity: Annotated[
        str | None, typer.Option(metavar="NAME", help="Needed if the classifier knows several.")
    ] = None,
    magnetometer: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="The file's columns of the magnetic field.")
    ] = None,
    as_json: JsonFlag = False,
    *,
    read: Reader,
) -> None:
    """Name the person in each 10 s of a recording, and in all of it."""
    from biowatch.closed_set import load
    from biowatch.datasets.magnetometer import read_magnetometer
    from biowatch.evaluation.report.tables import table

    loaded, recording, field = load(classifier), read(path), None
    if magnetometer is not None:
        field = read_magnetometer(path, magnetometer, recording, read.options())
    elif "mag" in loaded.sensors:
        raise InputError("This classifier needs a magnetometer. Name its columns: --magnetometer.")
    found = loaded.predict(recording, activity, magnetometer=field)
    windows = [
        (round(float(start_s), 3), found.people[row.argmax()], float(row.max()))
        for start_s, row in zip(found.start_s, found.probabilities, strict=True)
    ]
    if as_json:
        keys = ("start_s", "person", "probability")
        each = [dict(zip(keys, window, strict=True)) for window in windows]
        print_json({"person": found.person, "activity": found.activity, "windows": each})
        return
    rows = ([f"{start_s:.0f} s", person, f"{best:.1%}"] for start_s, person, best in windows)
    console.print(table(["From", "Person", "Probability"], *rows))
    console.print(f"\nMost like {found.person}. {_NO_STRANGERS}")


@closed_set_app.command()
@reads_recordings
@gives_result
def compare(
    data: DataArgument,
    methods: Annotated[
        str, typer.Option(metavar="NAME,...", help="The networks, and matcher for biowatch's own.")
    ] = _NETWORKS,
    sensors: Annotated[
        str | None,
        typer.Option(metavar="SET,...", help=f"{_SENSORS}. Default: together and each alone."),
    ] = None,
    activities: ActivitiesOption = None,
    splits: Annotated[
        str, typer.Option(metavar="NAME,...", help="The splits.")
    ] = "ten-fold,by-time",
    folds: Annotated[int, typer.Option(min=1, max=10, help="How many of the ten folds.")] = 10,
    epochs: EpochsOption = 200,
    learning_rate: LearningRateOption = 1e-3,
    overlap: OverlapFlag = False,
    steps_per_person: StepsOption = None,
    seed: SeedOption = 0,
    cache: CacheOption = None,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
    *,
    outputs: Outputs,
    read: Reader,
) -> None:
    """Measure and test the accuracy of methods and sensors. By default, the paper's full grid.

    That takes days on a small machine. Every fit is cached, so run the command again to resume.
    """
    from biowatch.closed_set.recipe import Recipe
    from biowatch.datasets.labelled import only_activities
    from biowatch.evaluation.identification.grid import Grid
    from biowatch.evaluation.run import run_grid
    from biowatch.evaluation.workers import Workers
    from biowatch.training.encoder import STEPS_PER_PERSON, TrainingSettings

    grid = Grid(
        listed(methods),
        listed(splits),
        listed(sensors),
        folds,
        overlap,
        Recipe(epochs=epochs, learning_rate=learning_rate, seed=seed),
        TrainingSettings(steps_per_person or STEPS_PER_PERSON, seed),
    )
    workers = Workers(jobs, scheduler)
    outputs.check(data)
    recordings = only_activities(load_recordings(data, read), listed(activities))
    outputs.give(run_grid(recordings, grid, workers, open_workspace(cache)), data)
