"""Score files: the trials of any matcher, in one file or two."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from biowatch.errors import InputError
from biowatch.readers.scores.score_columns import ScoreFile, open_score_file
from biowatch.readers.scores.trial_names import DISTANCE
from biowatch.readers.unit_names import squash


@dataclass(frozen=True, eq=False)
class ScoreTable:
    """Arrays (n,), a trial each. A column that the file lacks is None.

    `distances` says that the header calls the scores distances, so that lower is more alike.
    """

    score: NDArray[np.float64]
    genuine: NDArray[np.bool_]
    activity: NDArray[np.str_] | None = None
    user: NDArray[np.str_] | None = None
    probe_user: NDArray[np.str_] | None = None
    distances: bool = False


def read_scores(source: Any, second: Any = None) -> ScoreTable:
    """Read each trial's score and whether it is genuine, and any activity and people.

    `source` is any table that `read` takes. With `second`, the two are either the genuine and the
    impostor scores, or scores and their list of trials. No trial is skipped: a bad cell is an
    `InputError`.
    """
    if second is None:
        file = open_score_file(source, is_one_of_two=False)
        return _trials(file, file.scores(), file)
    first, last = (open_score_file(each, is_one_of_two=True) for each in (source, second))
    for scored, listed in ((first, last), (last, first)):
        if _is_trial_list(listed) and not _is_trial_list(scored):
            return _trials(listed, scored.scores()[_rows_of(listed, scored)], scored)
    return _by_class(first, last)


def _trials(listed: ScoreFile, score: NDArray[np.float64], scored: ScoreFile) -> ScoreTable:
    genuine = listed.genuine()
    if genuine is None:
        raise InputError(
            f"{listed.name} does not say which trials are genuine. Add a column genuine, or give "
            "a second file: the list of trials, or the impostor scores after the genuine ones."
        )
    distances = scored.is_named(scored.score, DISTANCE)
    return ScoreTable(score, genuine, distances=distances, **_labels(listed))


def _labels(*files: ScoreFile) -> dict[str, Any]:
    """The activities, users and probe users, each only if every file has them."""
    labels = {}
    for role in ("activity", "user", "probe_user"):
        columns = [getattr(file, role) for file in files]
        if None not in columns:
            parts = [file.rows.text(column) for file, column in zip(files, columns, strict=True)]
            labels[role] = pl.concat(parts).to_numpy().astype(np.str_)
    return labels


def _is_trial_list(file: ScoreFile) -> bool:
    # Three columns are a label and two ids, even if the last id is a number.
    has_no_score = file.score is None or (len(file.ids) == 1 and not (file.scores() % 1).any())
    return file.label is not None and has_no_score


def _rows_of(listed: ScoreFile, scored: ScoreFile) -> NDArray[np.intp]:
    """The row of `scored` for each trial: by their ids, or in order if either has none."""
    trials, scores = _ids(listed, scored), _ids(scored, listed)
    if trials is None or scores is None or trials.equals(scores):
        if len(listed.rows) != len(scored.rows):
            raise InputError(
                f"{listed.name} has {len(listed.rows)} trials and {scored.name} {len(scored.rows)} "
                "scores, with no ids to pair them by. Give a score for each trial, in its order."
            )
        return np.arange(len(listed.rows))
    keys = scores.columns
    rows = scores.with_columns(score=scored.scores()).with_row_index().unique([*keys, "score"])
    if (twice := rows.filter(rows.select(keys).is_duplicated())).height:
        place = scored.rows.place(twice["index"].sort()[-1], scored.ids[0])
        raise InputError(f"{place} gives a trial a second, different score. Remove one.")
    found = trials.join(rows, on=keys, how="left", maintain_order="left")["index"]
    if found.has_nulls():
        place = listed.rows.place(found.is_null().arg_true()[0], listed.ids[0])
        raise InputError(
            f"{place} is a trial with no score in {scored.name}, as are {found.null_count()} in "
            "all. Give the scores of this list, under the same ids in the same order of columns."
        )
    return found.to_numpy().astype(np.intp)


def _ids(file: ScoreFile, other: ScoreFile) -> pl.DataFrame | None:
    """The columns that the two headers share, or else the first two that are ids."""
    columns = [column for column in file.rows.cells if column != file.label]
    if not _is_trial_list(file):
        columns = list(file.ids)
    by_name = {squash(file.rows.table.header[column]): column for column in columns}
    shared = sorted(set(by_name) & set(map(squash, other.rows.table.header)) - {""})
    columns = [by_name[name] for name in shared] if len(shared) > 1 else sorted(columns)[:2]
    if len(columns) < 2:
        return None
    return pl.DataFrame({str(at): file.rows.text(column) for at, column in enumerate(columns)})


def _by_class(genuine: ScoreFile, impostor: ScoreFile) -> ScoreTable:
    for file, expected in ((genuine, True), (impostor, False)):
        if (said := file.genuine()) is not None and (said != expected).any():
            raise InputError(
                f"{file.name} holds {'impostor' if expected else 'genuine'} trials by its own "
                "columns. Of two files, the first has only genuine scores and the second only "
                "impostor scores. Give a file that has both by itself."
            )
    scores = [genuine.scores(), impostor.scores()]
    return ScoreTable(
        np.concatenate(scores),
        np.repeat([True, False], list(map(len, scores))),
        distances=genuine.is_named(genuine.score, DISTANCE),
        **_labels(genuine, impostor),
    )
