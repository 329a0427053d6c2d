"""Score people whom a matcher never saw against each other's templates, and their own."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from biowatch.matching.fusion import fused
from biowatch.matching.matcher import Matcher, WindowFeatures
from biowatch.preprocessing.placement import is_replaced
from biowatch.training.corpus import Corpus
from biowatch.training.mounting import found_mountings
from biowatch.training.trials import Session, Trials, sessions

# A minute of half-overlapping windows.
_FULL_ENROLMENT = 11


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A `corpus` of people that no part of `matcher` was fitted on. It did see `fitted_studies`."""

    matcher: Matcher
    corpus: Corpus
    fitted_studies: frozenset[str]

    @cached_property
    def features(self) -> WindowFeatures:
        mountings = found_mountings(self.corpus, self.matcher.finder)
        return WindowFeatures(self.matcher, self.corpus.signal, mountings)


@dataclass(frozen=True, eq=False)
class Pairing:
    """One person's windows against another's template, or their own.

    `probes` follows the evaluation protocol. `gated` holds what thresholds are set on: the windows
    that the gate lets through, for each template. Impostors meet a template of each whole
    recording, because a longer enrolment raises everybody's scores a little and the FAR must still
    hold. `left_out` names their study if the matcher saw none of it.
    """

    enrolled: int
    probed: int
    probes: np.ndarray
    gated: Sequence[np.ndarray]
    left_out: str | None

    def rescaled(self, slope: float, offset: float) -> "Pairing":
        gated = [slope * scores + offset for scores in self.gated]
        return replace(self, probes=slope * self.probes + offset, gated=gated)


def pair_up(
    fold: HeldOut, activity: str, admitted: NDArray[np.bool_], people: Sequence[str]
) -> Iterator[Pairing]:
    """Every two people of one study. `admitted` marks the windows that the gate lets through."""
    corpus, found = fold.corpus, sessions(fold.corpus, activity)
    for study in corpus.studies:
        group = [each for each in found if corpus.study[each.everything[0]] == study]
        if len(group) > 1:
            left_out = None if study in fold.fitted_studies else study
            for owner, other, probes, gated in _scores(fold, activity, group, admitted):
                yield Pairing(people.index(owner), people.index(other), probes, gated, left_out)


def trials_of(pairings: Iterable[Pairing], windows: int, *, gated: bool) -> Trials:
    """A trial for each run of `windows`. Fewer windows give one trial: the safe side."""
    by_length = defaultdict(list)
    for pairing in pairings:
        for scores in pairing.gated if gated else [pairing.probes]:
            by_length[len(scores)].append((pairing.enrolled, pairing.probed, scores))
    parts = []
    for length in sorted(by_length.keys() - {0}):
        enrolled, probed, rows = map(np.array, zip(*by_length[length], strict=True))
        probes = fused(sliding_window_view(rows, min(windows, length), axis=1))
        each = probes.shape[1]
        parts.append(Trials(probes.ravel(), enrolled.repeat(each), probed.repeat(each)))
    return Trials.joined(parts)


def _scores(
    fold: HeldOut, activity: str, group: Sequence[Session], admitted: NDArray[np.bool_]
) -> Iterator[tuple[str, str, np.ndarray, list[np.ndarray]]]:
    """Each take is read in its own mounting, as if impostors wore the watch like the wearer."""
    corpus, features, back_end = fold.corpus, fold.features, fold.matcher.back_ends[activity]
    takes = [
        np.split(s.everything, np.flatnonzero(np.diff(corpus.take[s.everything])) + 1)
        for s in group
    ]
    mounting = np.zeros(len(corpus.take), dtype=np.intp)
    for take in (take for own in takes for take in own):
        mounting[take] = features.mounting_of(activity, take)
    rows = np.concatenate([session.everything for session in group])
    vectors = np.concatenate(
        [features.embed(activity, mounting[take[0]], take) for own in takes for take in own]
    )
    for owner, own_takes in zip(group, takes, strict=True):
        worn = int(mounting[owner.enrolment[0]])
        brief = features.profile(activity, worn, owner.enrolment)
        long = [take for take in own_takes if len(take) >= _FULL_ENROLMENT] or [owner.everything]
        thorough = [features.profile(activity, mounting[take[0]], take) for take in long]
        scores = np.zeros((1 + len(long), len(corpus.take)))
        scores[:, rows] = [back_end.similarity(vectors, each) for each in (brief, *thorough)]
        for session in group:
            if session is not owner:
                gated = session.everything[(corpus.disjoint & admitted)[session.everything]]
                yield owner.person, session.person, scores[0, session.probes], [*scores[1:, gated]]
            # A wearer who changes wrist is not expected to match.
            elif len(own := owner.probes[~is_replaced(mounting[owner.probes], worn)]):
                genuine = back_end.similarity(features.embed(activity, worn, own), brief)
                yield owner.person, owner.person, genuine, [genuine[admitted[own]]]
