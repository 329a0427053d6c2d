"""From labelled recordings to a `Result`, under any protocol."""

import logging
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from biowatch.closed_set.windows import usual_sensors
from biowatch.datasets.labelled import LabelledRecording, only_activities
from biowatch.errors import InputError
from biowatch.evaluation.identification.accuracy import accuracies
from biowatch.evaluation.identification.contrasts import contrasts
from biowatch.evaluation.identification.grid import MATCHER, Grid, identify
from biowatch.evaluation.identification.splits import BY_TIME, FOLDS, TEN_FOLD
from biowatch.evaluation.report import identification, tables, verification
from biowatch.evaluation.result import Result, facts_of
from biowatch.evaluation.run_cross_study import run_cross_study
from biowatch.evaluation.study import CROSS_STUDY, UNSEEN, Study
from biowatch.evaluation.verification import headline
from biowatch.evaluation.verification.details import details
from biowatch.evaluation.verification.folds import Fold, people_seen_by
from biowatch.evaluation.verification.subjects import folds_for
from biowatch.evaluation.workers import Workers
from biowatch.saved_folder import check_writable
from biowatch.training.corpus import Corpus
from biowatch.training.workspace import Workspace


def evaluate(
    recordings: Iterable[LabelledRecording], *, cache: str | Path | None = None, **options: Any
) -> Result:
    """`biowatch evaluate`, whose options are the keywords. Without a `cache` nothing is kept."""
    study, say = Study(**options), logging.getLogger("biowatch").info
    with tempfile.TemporaryDirectory() as temporary:
        check_writable(folder := Path(cache or temporary))
        return run_study(list(recordings), study, partial(Workspace, folder), say)


def run_study(
    recordings: Sequence[LabelledRecording],
    study: Study,
    workspace: Callable[[], Workspace],
    say: Callable[[str], None],
) -> Result:
    are_several = len({item.study for item in recordings}) > 1
    if study.protocol == CROSS_STUDY or (are_several and study.protocol == UNSEEN):
        return run_cross_study(recordings, study, workspace, say)
    if are_several:
        raise InputError(f"--protocol {study.protocol} takes one study. Give one at a time.")
    if not study.identifies:
        folds, corpus = folds_for(recordings, study, workspace, say)
        say(f"Scoring {len(corpus.people)} people")
        return _verify(folds, corpus, study)
    chosen = only_activities(recordings, study.activities)
    sensors = "accel" if any(item.recording.gyro is None for item in chosen) else "accel+gyro"
    grid = Grid([MATCHER], [study.protocol], [study.sensors or sensors], training=study.training)
    return run_grid(chosen, grid, study.workers, workspace())


def run_grid(
    recordings: Sequence[LabelledRecording], grid: Grid, workers: Workers, workspace: Workspace
) -> Result:
    answers, corpus = identify(recordings, grid, workers, workspace)
    runs = accuracies(answers, corpus.people)
    tests, networks = contrasts(runs), set(grid.methods) != {MATCHER}
    tested = {
        (activity, who)
        for activity, f in next(iter(answers.values())).items()
        for who in f[0].person
    }
    left_out = {(item.activity, item.person) for item in recordings} - tested
    return Result(
        {"runs": list(map(asdict, runs)), "contrasts": list(map(asdict, tests))},
        identification.identification_text(runs, tests),
        [*_identification_caveats(grid), *_left_out(left_out)],
        facts_of(
            corpus,
            protocol=", ".join(grid.splits),
            methods=list(grid.methods),
            folds=grid.folds if TEN_FOLD in grid.splits else None,
            overlap=grid.overlap,
            epochs=grid.recipe.epochs if networks else None,
            learning_rate=grid.recipe.learning_rate if networks else None,
            steps_per_person=grid.training.steps_per_person if MATCHER in grid.methods else None,
            seed=grid.training.seed,
        ),
        partial(identification.identification_page, runs, tests),
        identification.accuracy_table(runs),
    )


def _verify(folds: Sequence[Fold], corpus: Corpus, study: Study) -> Result:
    plan, policy = study.plan, study.policy or headline.supported_policy(folds)
    result, comparisons = headline.evaluate(folds, policy)
    more, seen = details(folds, comparisons, policy.operating_point), people_seen_by(folds)
    tested = {(item.activity, folds[0].everybody[item.probed]) for item in comparisons}
    left_out = set(zip(corpus.activity.tolist(), corpus.person.tolist(), strict=True)) - tested
    return Result(
        asdict(result) | asdict(more) | {"people_seen_in_training": seen},
        tables.tabulate(result, plan),
        [*tables.caveats(corpus, seen, cross_day=plan.cross_day), *_left_out(left_out)],
        facts_of(
            corpus,
            protocol=study.protocol,
            sensors=usual_sensors(folds[0].probes.model.matcher.channels)[0],
            enrol_seconds=plan.enrolment_s,
            probe_seconds=plan.probe_s,
            far=result.far,
            models=list(result.models),
            steps_per_person=folds[0].model.provenance.settings.get("steps_per_person"),
            seed=study.seed,
        ),
        partial(verification.verification_page, result, more, comparisons, plan),
        verification.rates_table(result),
        verification.scores_table(comparisons, corpus.people),
    )


def _identification_caveats(grid: Grid) -> list[str]:
    notes = []
    if TEN_FOLD in grid.splits:
        shared = ", and they overlap it" * grid.overlap
        notes.append(
            "The ten folds are OPTIMISTIC: they are dealt at random, so the windows before and "
            f"after a tested one are fitted{shared}."
        )
        if grid.folds < FOLDS:
            notes.append(f"Only {grid.folds} of the ten folds were run.")
    if BY_TIME in grid.splits:
        notes.append(
            "The split by time tests the last third of each person's motion. Where that is from "
            "the same day as the rest, it is optimistic too."
        )
    return notes


def _left_out(pairs: set[tuple[str, str]]) -> list[str]:
    if not pairs:
        return []
    activity, person = min(pairs)
    return [
        f"Left out: {len(pairs)} of the people's activities, such as {activity} of {person}. There "
        "was too little of it, nobody to compare it with, or no model that knows it."
    ]
