"""Rank the enrolled users by how well a probe matches them."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import compress, count, repeat
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from biowatch.auth.identify.gallery import Gallery
from biowatch.auth.policy import Policy
from biowatch.auth.templates import INCOMPLETE, Slot
from biowatch.auth.verify.decision import Outcome, decide_whole
from biowatch.auth.verify.probe import Probe
from biowatch.auth.verify.scoring import choose_mountings, evidence_of, gate_windows
from biowatch.errors import InputError
from biowatch.matching.analysis import Analysis
from biowatch.matching.fusion import probe_score
from biowatch.matching.gate.routing import candidates
from biowatch.matching.model import Model

_OTHER_MODEL = "They enrolled with another model."
_NO_SCORE = "Their templates gave no valid score."


@dataclass(frozen=True)
class Candidate:
    """A user's `score`, and the `threshold` that it must reach among this many users."""

    user: str
    score: float
    threshold: float


@dataclass(frozen=True)
class Identification:
    """The best `user`, or None for nobody, and the `ranking` of all who could be scored.

    `outcome` is accept if somebody matched, reject if nobody did, and inconclusive if the probe
    could be scored against no one. The ranking is by the score's lead over its threshold.
    """

    outcome: Outcome
    user: str | None
    reason: str
    ranking: tuple[Candidate, ...] = ()

    def __bool__(self) -> NoReturn:
        raise TypeError("An Identification is neither true nor false. Test its `user`.")


def identify(gallery: Gallery, probe: Probe, policy: Policy) -> Identification:
    gallery.refresh()
    users = sum(map(len, gallery.users.values()))
    ranking: list[Candidate] = []
    unscored: Counter[str] = Counter()
    table = _ScoreTable(gallery)
    for kind, group in gallery.users.items():
        if not (names := sorted(group)):
            continue
        if not kind.slots:
            unscored[INCOMPLETE if kind.channels else _OTHER_MODEL] += len(names)
            continue
        model = kind.model
        if (analysis := probe.analyse(model, kind.channels, policy)) is None:
            unscored[probe.no_window.text] += len(names)
            continue
        try:
            policy.check(analysis.model.calibration)
        except InputError as error:
            unscored[str(error)] += len(names)
            continue
        # The gate and the threshold are the same for all users of a kind, whatever their scores.
        analysis, mountings = choose_mountings(analysis, kind.slots)
        routing = gate_windows(analysis, kind.channels, mountings, policy)
        calibration, blank = analysis.model.calibration, np.zeros(len(analysis.windows))
        terms = decide_whole(evidence_of(routing, blank, model.activities), calibration, policy)
        if terms.threshold is None:
            unscored[terms.reason] += len(names)
            continue
        mixed = routing.mix(
            {
                column: table.scores(model, analysis, (name, mountings[name]), names)
                for column in routing.columns
                for name in [model.activities[column]]
            }
        )
        windows = mixed[:, routing.admits]
        valid = np.isfinite(windows.sum(axis=1))
        scores = probe_score(windows[valid], calibration.correlation).tolist()
        # Each user is one more chance for a stranger to match somebody.
        threshold = terms.threshold + math.log(users)
        ranking += map(Candidate, compress(names, valid), scores, repeat(threshold))
        unscored += Counter({_NO_SCORE: len(names) - len(scores)})
    ranking.sort(key=lambda candidate: candidate.threshold - candidate.score)
    note = ""
    if unscored:
        ((commonest, _),) = unscored.most_common(1)
        note = f" {unscored.total()} of {users} user(s) could not be scored."
        note += f" For most of those: {commonest}"
    if not ranking:
        return Identification(Outcome.INCONCLUSIVE, None, note.strip() or "Nobody is enrolled.")
    if (best := ranking[0]).score >= best.threshold:
        reason = f"The best match among {len(ranking)} user(s).{note}"
        return Identification(Outcome.ACCEPT, best.user, reason, tuple(ranking))
    reason = f"The motion matches none of {len(ranking)} user(s).{note}"
    return Identification(Outcome.REJECT, None, reason, tuple(ranking))


class _ScoreTable:
    """Each slot's scores for all users, computed when the first kind of user needs them."""

    def __init__(self, gallery: Gallery) -> None:
        self._gallery = gallery
        self._known: dict[tuple[Analysis, Slot], tuple[dict[str, int], NDArray[np.float64]]] = {}

    def scores(
        self, model: Model, analysis: Analysis, slot: Slot, users: list[str]
    ) -> NDArray[np.float64]:
        """(users, windows), where the gate may choose that slot's activity; elsewhere zeros."""
        if (analysis, slot) not in self._known:
            activities = analysis.model.matcher.activities
            likely = candidates(analysis.features.probabilities, activities)
            rows = np.flatnonzero(likely[:, activities.index(slot[0])])
            names, found = self._gallery.scores(model, analysis, slot, rows)
            scores = np.zeros((len(names), len(analysis.windows)))
            scores[:, rows] = found
            self._known[analysis, slot] = dict(zip(names, count())), scores
        row_of, scores = self._known[analysis, slot]
        return scores[[row_of[user] for user in users]]
