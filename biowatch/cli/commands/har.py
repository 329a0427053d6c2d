"""`biowatch har`: train, evaluate and use the published activity recognisers."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from biowatch.cli.commands.har_evaluate import evaluate
from biowatch.cli.options.datasets import CacheOption, open_workspace
from biowatch.cli.options.reading import Reader, reads_recordings
from biowatch.cli.options.recognising import (
    Choices,
    DataArgument,
    MethodOption,
    ModelOption,
    chooses,
    load_recogniser,
)
from biowatch.cli.output import JsonFlag, console, print_json
from biowatch.errors import InputError

if TYPE_CHECKING:
    from biowatch.recording import Recording

har_app = typer.Typer(help="Train, evaluate and use activity recognisers.", no_args_is_help=True)


@har_app.command()
@reads_recordings
@chooses
def train(
    data: DataArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write it to.")],
    cache: CacheOption = None,
    as_json: JsonFlag = False,
    *,
    choices: Choices,
    read: Reader,
) -> None:
    """Train a recogniser. Run the same command again to resume it."""
    from biowatch.har.recogniser import RECOGNISER
    from biowatch.har.training import fit_examples

    choices.check()
    RECOGNISER.check_destination(out)
    examples = choices.examples(choices.load(data, read))
    recogniser = fit_examples(examples, open_workspace(cache))
    recogniser.save(out)
    if as_json:
        print_json(
            {
                "model": str(out),
                "id": recogniser.id,
                "settings": asdict(recogniser.settings),
                "activities": recogniser.activities,
                "people": len(examples.people),
                "examples": len(examples.label),
            }
        )
        return
    console.print(
        f"Wrote recogniser {recogniser.id} to {out}: {len(recogniser.activities)} activities, "
        f"from {len(examples.label)} examples of {len(examples.people)} people."
    )


har_app.command()(evaluate)


@har_app.command()
@reads_recordings
def predict(
    data: Annotated[Path, typer.Argument(help="A recording, or a table of features.")],
    model: ModelOption = None,
    method: MethodOption = None,
    as_json: JsonFlag = False,
    *,
    read: Reader,
) -> None:
    """Name the activity of each 10 s of a recording, or of each row of a table.

    Without --model, the bundled resnet-se does it.
    """
    from biowatch.datasets.prepared import load_features
    from biowatch.evaluation.report.tables import table
    from biowatch.har.bundled import of_model
    from biowatch.har.settings import method_named
    from biowatch.matching.bundle import load_model

    if model is None and method not in (None, "resnet-se"):
        method_named(method)
        raise InputError(f"Only resnet-se is bundled. Train {method}, and give it as --model.")
    recogniser = None if model is None else load_recogniser(model, method)
    if recogniser is not None and recogniser.columns:
        probabilities = recogniser.probabilities(load_features(data, recogniser.columns).values)
        key, places = "row", list[float](range(1, len(probabilities) + 1))
    else:
        recording = read(data)
        recogniser = recogniser or of_model(load_model(), 3 if recording.gyro is None else 6)
        key, places, probabilities = (
            "start_s",
            _starts(recording),
            recogniser.probabilities(recording),
        )
    names = recogniser.activities
    rows = [
        {key: place, "activity": names[row.argmax()], "probability": float(row.max())}
        | ({"probabilities": dict(zip(names, row.tolist(), strict=True))} if as_json else {})
        for place, row in zip(places, probabilities, strict=True)
    ]
    if as_json:
        print_json({"method": recogniser.settings.method, "predictions": rows})
        return
    header = ["Row" if key == "row" else "From, s", "Activity", "Probability"]
    console.print(
        table(header, *([r[key], r["activity"], f"{r['probability']:.1%}"] for r in rows))
    )


def _starts(recording: Recording) -> list[float]:
    from biowatch.preprocessing.windows import cut_windows

    if not len(windows := cut_windows(recording)):
        raise InputError("The recording has no 10 s without a gap. Record for longer.")
    return [round(float(start - recording.time[0]), 2) for start in windows.start_s]
