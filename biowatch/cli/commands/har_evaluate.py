"""`biowatch har evaluate`: a recogniser's accuracy, and its effect as the gate."""

from __future__ import annotations

from dataclasses import replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from biowatch.cli.options.datasets import CacheOption, open_workspace
from biowatch.cli.options.lists import listed
from biowatch.cli.options.reading import Reader, reads_recordings
from biowatch.cli.options.recognising import (
    Choices,
    DataArgument,
    ModelOption,
    chooses,
    load_recogniser,
)
from biowatch.cli.output import JsonFlag, report
from biowatch.errors import InputError


class Split(StrEnum):
    PEOPLE = "people"
    RANDOM = "random"


@reads_recordings
@chooses
def evaluate(
    data: DataArgument,
    split: Annotated[
        Split, typer.Option(help="Four folds of people, or ten leaky folds of examples.")
    ] = Split.PEOPLE,
    test_people: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Test on these, and train on the rest.")
    ] = None,
    folds: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Run only the first N folds.")
    ] = None,
    as_gate: Annotated[
        bool,
        typer.Option("--as-gate", help="Measure FAR and FRR with it in front of the verifier."),
    ] = False,
    model: ModelOption = None,
    roc: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw each activity's ROC curve.")
    ] = None,
    cache: CacheOption = None,
    as_json: JsonFlag = False,
    *,
    choices: Choices,
    read: Reader,
) -> None:
    """Measure a method on people that it was not trained on. Run it again to resume.

    With --model, that recogniser is tested on all of the data, and none is trained.
    """
    from biowatch.cli.plots.signals import save_figure
    from biowatch.evaluation.run_har import run_as_gate, run_saved, run_splits

    protocols = [split is Split.RANDOM, test_people is not None, as_gate, model is not None]
    if sum(protocols) > 1:
        raise InputError("Give one of --split random, --test-people, --as-gate and --model.")
    if roc and (as_gate or roc.is_dir() or not roc.parent.is_dir()):
        raise InputError(
            f"Cannot draw {roc}. Name a file in a folder that exists, with no --as-gate."
        )
    if model is not None:
        if folds or replace(choices, method=None, activities=None) != Choices():
            raise InputError("--model is trained already. Leave out the options of training.")
        result = run_saved(load_recogniser(model, choices.method), choices.load(data, read))
    else:
        choices.check()
        loaded = choices.load(data, read)
        study = loaded, choices.examples(loaded), folds, partial(open_workspace, cache)
        if as_gate:
            result = run_as_gate(*study)
        else:
            named = None if test_people is None else listed(test_people)
            result = run_splits(*study, at_random=split is Split.RANDOM, test_people=named)
    report(result.figures, str(result), as_json)
    if roc and result.plot:
        save_figure(result.plot(), roc)
