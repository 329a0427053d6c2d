"""`biowatch har evaluate`: a recogniser's accuracy, and its worth as the gate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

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
from biowatch.cli.output import JsonFlag, console, print_json
from biowatch.errors import InputError

if TYPE_CHECKING:
    from biowatch.har.examples import Data, Examples

Item = TypeVar("Item")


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
    from biowatch.evaluation.har import cross_validation as har
    from biowatch.evaluation.report import har as har_report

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
        recogniser = load_recogniser(model, choices.method)
        tested, caveats = har.saved_predictions(recogniser, choices.load(data, read))
        settings = recogniser.settings
    else:
        choices.check()
        loaded = choices.load(data, read)
        examples = choices.examples(loaded)
        if as_gate:
            return _evaluate_gate(loaded, examples, folds, cache, as_json)
        if split is Split.RANDOM:
            splits, caveats = har.random_splits(examples), [har_report.LEAK]
        else:
            named = None if test_people is None else listed(test_people)
            splits, caveats = har.person_splits(loaded, examples, named), []
        tested = har.cross_validate(examples, _first(splits, folds, caveats), open_workspace(cache))
        settings = examples.settings
    rates = har.rates(tested)
    if as_json:
        print_json({"settings": asdict(settings), **asdict(rates), "caveats": caveats})
    else:
        console.print("\n\n".join([har_report.tabulate(rates), *caveats]))
    if roc:
        save_figure(har_report.plot_roc(tested), roc)
    return None


def _evaluate_gate(
    data: Data, examples: Examples, count: int | None, cache: Path | None, as_json: bool
) -> None:
    from biowatch.datasets.examples import Prepared
    from biowatch.evaluation.har import as_gate as gates
    from biowatch.evaluation.report import har as har_report
    from biowatch.evaluation.report import tables
    from biowatch.evaluation.verification import folds as protocol
    from biowatch.evaluation.verification import headline
    from biowatch.training.corpus import Corpus
    from biowatch.training.recipe import Trainer

    if isinstance(data, Prepared) or examples.settings.axes > 6:
        raise InputError("A gate reads recordings, and no magnetometer. Leave out --as-gate.")
    corpus, workspace = Corpus.of(data), open_workspace(cache)
    settings = gates.verifier_settings(examples.settings)
    caveats = tables.caveats(corpus, people_seen=0)
    folds = _first(protocol.cross_validation(Trainer(corpus, settings, workspace)), count, caveats)
    policy = headline.supported_policy(folds)
    fitted = [gates.fit_gate(fold, examples, workspace) for fold in folds]
    rates = gates.gate_rates(folds, fitted, policy)
    if as_json:
        print_json({"settings": asdict(examples.settings), **asdict(rates), "caveats": caveats})
    else:
        console.print(
            "\n\n".join([har_report.tabulate_gate(rates, policy.operating_point.rate), *caveats])
        )


def _first(folds: Sequence[Item], count: int | None, caveats: list[str]) -> Sequence[Item]:
    if count and count < len(folds):
        caveats.append(f"Only the first {count} of {len(folds)} folds were run.")
    return folds[:count]
