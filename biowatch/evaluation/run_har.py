"""From a data set to a recogniser's figures: the protocols of `biowatch har evaluate`.

`count` runs only that many folds. The `workspace` is opened once the data has passed its checks.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict
from functools import partial
from typing import TypeVar

from biowatch.datasets.labelled import Prepared
from biowatch.errors import InputError
from biowatch.evaluation.har import as_gate, cross_validation
from biowatch.evaluation.report import tables
from biowatch.evaluation.report.har import LEAK, plot_roc, tabulate, tabulate_gate
from biowatch.evaluation.result import BriefResult
from biowatch.evaluation.verification import folds
from biowatch.evaluation.verification.headline import supported_policy
from biowatch.har.examples import Data, Examples
from biowatch.har.recogniser import Recogniser
from biowatch.har.settings import Settings
from biowatch.training.corpus import Corpus
from biowatch.training.recipe import Trainer
from biowatch.training.workspace import Workspace

_Fold = TypeVar("_Fold")


def run_saved(recogniser: Recogniser, data: Data) -> BriefResult:
    """Test a trained recogniser on all of `data`."""
    return _result(recogniser.settings, *cross_validation.saved_predictions(recogniser, data))


def run_splits(
    data: Data,
    examples: Examples,
    count: int | None,
    workspace: Callable[[], Workspace],
    *,
    at_random: bool,
    test_people: Collection[str] | None,
) -> BriefResult:
    """Train and test on folds of people, or on leaky folds of examples."""
    if at_random:
        splits, caveats = cross_validation.random_splits(examples), [LEAK]
    else:
        splits, caveats = cross_validation.person_splits(data, examples, test_people), []
    tested = cross_validation.cross_validate(examples, _first(splits, count, caveats), workspace())
    return _result(examples.settings, tested, caveats)


def run_as_gate(
    data: Data, examples: Examples, count: int | None, workspace: Callable[[], Workspace]
) -> BriefResult:
    """Measure FAR and FRR with the method in front of the verifier."""
    if isinstance(data, Prepared) or examples.settings.axes > 6:
        raise InputError("A gate reads recordings, and no magnetometer. Leave out --as-gate.")
    corpus, opened = Corpus.of(data), workspace()
    trainer = Trainer(corpus, as_gate.verifier_settings(examples.settings), opened)
    caveats = tables.caveats(corpus, people_seen=0)
    tested = _first(folds.cross_validation(trainer), count, caveats)
    policy = supported_policy(tested)
    gates = [as_gate.fit_gate(fold, examples, opened) for fold in tested]
    rates = as_gate.gate_rates(tested, gates, policy)
    measured = {"settings": asdict(examples.settings), **asdict(rates)}
    return BriefResult(measured, tabulate_gate(rates, policy.operating_point.rate), caveats)


def _result(
    settings: Settings, tested: cross_validation.Predictions, caveats: list[str]
) -> BriefResult:
    rates = cross_validation.rates(tested)
    measured = {"settings": asdict(settings), **asdict(rates)}
    return BriefResult(measured, tabulate(rates), caveats, partial(plot_roc, tested))


def _first(splits: Sequence[_Fold], count: int | None, caveats: list[str]) -> Sequence[_Fold]:
    if count and count < len(splits):
        caveats.append(f"Only the first {count} of {len(splits)} folds were run.")
    return splits[:count]
