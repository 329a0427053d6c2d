"""Closed-set identification: run a grid of methods, sensors and splits, and keep each fit."""

import hashlib
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError
from safetensors.numpy import load_file, save_file

from biowatch.closed_set.recipe import NETWORKS, Recipe
from biowatch.closed_set.windows import channels_of, paper_corpus, sensor_set, usual_sensors
from biowatch.datasets.labelled import LabelledRecording
from biowatch.errors import InputError
from biowatch.evaluation.identification.identifiers import Scores, matcher_scores, network_scores
from biowatch.evaluation.identification.splits import BY_TIME, FOLDS, TEN_FOLD, Split, splits
from biowatch.evaluation.workers import Workers
from biowatch.metrics.counting import ranks
from biowatch.training.corpus import Corpus
from biowatch.training.encoder import TrainingSettings
from biowatch.training.recipe import Trainer
from biowatch.training.workspace import Workspace

MATCHER = "matcher"
MATCHER_SENSORS = ("accel", "accel+gyro")


@dataclass(frozen=True)
class Grid:
    """What to run. No `sensors` means the paper's sets. `folds` runs the first of the ten."""

    methods: Sequence[str]
    splits: Sequence[str]
    sensors: Sequence[str] = ()
    folds: int = FOLDS
    overlap: bool = False
    recipe: Recipe = field(default_factory=Recipe)
    training: TrainingSettings = field(default_factory=TrainingSettings)

    def __post_init__(self) -> None:
        for kind, given, known in (
            ("method", self.methods, (*NETWORKS, MATCHER)),
            ("split", self.splits, (TEN_FOLD, BY_TIME)),
        ):
            if unknown := [name for name in given if name not in known]:
                raise InputError(f"Unknown {kind} {unknown[0]!r}. Use: {', '.join(known)}.")
        sensors = set(map(sensor_set, self.sensors))
        if MATCHER in self.methods and sensors and sensors.isdisjoint(MATCHER_SENSORS):
            raise InputError("biowatch's matcher takes the sensors accel or accel+gyro.")


@dataclass(frozen=True)
class Variant:
    split: str
    method: str
    sensors: str


@dataclass(frozen=True, eq=False)
class Answers:
    """For each tested window: whose it is, who was `named`, and the `rank` of its own person."""

    person: NDArray[np.str_]
    named: NDArray[np.str_]
    rank: NDArray[np.intp]


# By variant and activity, an item for each fold.
Runs = dict[Variant, dict[str, list[Answers]]]
_Scorer = Callable[[Corpus, Corpus, Workspace], Scores]


@dataclass(frozen=True, eq=False)
class _Fit:
    variant: Variant
    fold: int
    corpus: Corpus
    split: Split
    scorer: _Scorer
    path: Path

    def __call__(self, workspace: Workspace) -> Scores:
        # A full grid's checkpoints would take gigabytes, and only the scores are needed again.
        checkpoints = workspace.folder / self.path.stem
        scores = self.scorer(*self._sides(), replace(workspace, folder=checkpoints))
        shutil.rmtree(checkpoints, ignore_errors=True)
        return scores

    def keep(self, scores: Scores) -> None:
        # Numbered, because an activity's name may be any text.
        unfinished = self.path.with_suffix(".partial")
        save_file({str(i): scores[name] for i, name in enumerate(sorted(scores))}, unfinished)
        unfinished.replace(self.path)

    def answers(self) -> Iterator[tuple[str, Answers]]:
        fitted, tested = self._sides()
        try:
            kept = load_file(self.path)
        except SafetensorError:
            raise InputError(f"{self.path} is damaged. Delete it and run again.") from None
        for index, activity in enumerate(fitted.activities):
            people = np.unique(fitted.person[fitted.activity == activity])
            person, scores = tested.person[tested.activity == activity], kept[str(index)]
            own = person[:, None] == people
            rank = ranks(scores[own], scores[~own].reshape(len(person), -1))
            yield activity, Answers(person, people[scores.argmax(axis=1)], rank)

    def _sides(self) -> tuple[Corpus, Corpus]:
        rows = np.arange(len(self.corpus.person))
        fitted, tested = (np.isin(rows, side) for side in (self.split.fitted, self.split.tested))
        return self.corpus.where(fitted), self.corpus.where(tested)


def identify(
    recordings: Sequence[LabelledRecording], grid: Grid, workers: Workers, workspace: Workspace
) -> tuple[Runs, Corpus]:
    """The answers of every variant, and the windows. Only fits that are not cached are done."""
    corpus, for_networks = paper_corpus(recordings, grid.sensors)
    # Fold by fold, so that a run which is stopped has whole folds to report with fewer `folds`.
    fits = sorted(_fits(corpus, for_networks, grid, workspace), key=lambda fit: fit.fold)
    missing = {number: fit for number, fit in enumerate(fits) if not fit.path.exists()}
    for number, scores in workers.run(missing, workspace):
        fits[number].keep(scores)
    runs: Runs = defaultdict(lambda: defaultdict(list))
    for fit in fits:
        for activity, answers in fit.answers():
            runs[fit.variant][activity].append(answers)
    return runs, corpus


def _fits(corpus: Corpus, for_networks: Corpus, grid: Grid, workspace: Workspace) -> Iterator[_Fit]:
    folds = {
        (kind, fold): split
        for kind in grid.splits
        for fold, split in enumerate(splits(corpus, kind, grid.training.seed, overlap=grid.overlap))
        if fold < grid.folds
    }

    def fits(
        source: Corpus, chosen: NDArray[np.bool_], sensors: str, methods: Sequence[str]
    ) -> Iterator[_Fit]:
        part, rows = source.where(chosen), np.flatnonzero(chosen)
        columns = channels_of(sensors, source.channels)
        part = replace(part, signal=np.ascontiguousarray(part.signal[..., columns]))
        fingerprint = part.fingerprint()
        for method, ((kind, fold), whole) in product(methods, folds.items()):
            sides = [np.flatnonzero(np.isin(rows, side)) for side in (whole.fitted, whole.tested)]
            dealt = [hashlib.sha256(side.tobytes()).hexdigest() for side in sides]
            scorer, settings = _scorer(method, grid, Trainer(part, grid.training, workspace))
            path = workspace.path(("identified", repr(settings), fingerprint, dealt))
            if len(sides[0]):
                variant, split = Variant(kind, method, sensors), Split(*sides)
                yield _Fit(variant, fold, part, split, scorer, path.with_suffix(".scores"))

    networks = [method for method in grid.methods if method != MATCHER]
    sensor_sets = grid.sensors or usual_sensors(for_networks.channels)
    for sensors in dict.fromkeys(map(sensor_set, sensor_sets)):
        for activity in corpus.activities if networks else ():
            yield from fits(for_networks, corpus.activity == activity, sensors, networks)
        # The matcher learns from all activities at once.
        if MATCHER in grid.methods and sensors in MATCHER_SENSORS:
            yield from fits(corpus, np.ones_like(corpus.disjoint), sensors, [MATCHER])


def _scorer(method: str, grid: Grid, trainer: Trainer) -> tuple[_Scorer, object]:
    """The method's function, and every setting that shapes its scores."""
    if method == MATCHER:
        return partial(matcher_scores, grid.training), trainer.recipe
    recipe = replace(grid.recipe, network=method)
    return partial(network_scores, recipe), recipe
