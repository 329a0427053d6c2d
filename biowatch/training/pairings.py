"""Score people whom a matcher never saw against each other's templates, and their own."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from biowatch.features.motion import Floats
from biowatch.matching.fusion import fused
from biowatch.matching.matcher import Matcher, WindowFeatures
from biowatch.training.corpus import Corpus
from biowatch.training.mounting import ENROLMENT_WINDOWS, found_mountings, label_mountings
from biowatch.training.trials import Session, Trials, sessions


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A `corpus` of people that no part of `matcher` was fitted on. It did see `fitted_studies`."""

    matcher: Matcher
    corpus: Corpus
    fitted_studies: frozenset[str]

    @cached_property
    def worn(self) -> NDArray[np.intp]:
        """Each window's mounting by the study's own evidence, which errs less than the finder."""
        return label_mountings(self.corpus)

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
    """Every impostor is taken to wear the watch as the wearer does, since one could.

    One who really does is read in the template's mounting, as in verification. The finder errs now
    and then, and two people who are misread alike look alike. The others are read in their own.
    """
    corpus, features, back_end = fold.corpus, fold.features, fold.matcher.back_ends[activity]
    takes = [
        np.split(s.everything, np.flatnonzero(np.diff(corpus.take[s.everything])) + 1)
        for s in group
    ]
    found = np.zeros(len(corpus.take), dtype=np.intp)
    for take in chain(*takes):
        found[take] = features.mounting_of(activity, take)
    rows = np.concatenate([session.everything for session in group])
    rows = rows[corpus.disjoint[rows]]

    @cache
    def probes_for(mounting: int, worn: int) -> Floats:
        read_in = np.where(fold.worn[rows] == worn, mounting, found[rows])
        vectors = np.empty((len(rows), len(back_end.mean)), dtype=np.float32)
        for each in np.unique(read_in).tolist():
            vectors[read_in == each] = features.embed(activity, each, rows[read_in == each])
        return vectors

    for owner, own_takes in zip(group, takes, strict=True):
        long = [take for take in own_takes if len(take) >= ENROLMENT_WINDOWS] or [owner.everything]
        scores = np.zeros((1 + len(long), len(corpus.take)))
        for row, enrolment in zip(scores, [owner.enrolment, *long], strict=True):
            mounting, worn = int(found[enrolment[0]]), int(fold.worn[enrolment[0]])
            profile = features.profile(activity, mounting, enrolment)
            row[rows] = back_end.similarity(probes_for(mounting, worn), profile)
        for session in group:
            if session is not owner:
                gated = session.everything[(corpus.disjoint & admitted)[session.everything]]
                yield owner.person, session.person, scores[0, session.probes], [*scores[1:, gated]]
            # A wearer who changes wrist is not expected to match.
            elif len(own := owner.probes[fold.worn[owner.probes] == fold.worn[owner.enrolment[0]]]):
                yield owner.person, owner.person, scores[0, own], [scores[0, own[admitted[own]]]]
