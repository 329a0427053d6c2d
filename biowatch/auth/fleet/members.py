"""`Member`: one user's template, with the windows that stand in for their probes."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from biowatch.features.motion import Floats
from biowatch.matching.calibration import WINDOW_COUNTS
from biowatch.matching.profile import Profile
from biowatch.matching.template import Template

WINDOWS = WINDOW_COUNTS[-1]
# Windows of one half minute share about half of their deviation from the centroid.
_RUN, _SHARED_VARIANCE = 3, 0.5
_FEWEST_PAIRS = 10


class Group(NamedTuple):
    """Users who are compared. Two makes of watch differ more than two people do."""

    model_id: str
    device: str | None
    activity: str
    channels: int


@dataclass(frozen=True, eq=False, repr=False)
class Member:
    user: str
    pseudonym: str
    template: Template
    channels: int

    @property
    def profile(self) -> Profile:
        return self.template.profiles[self.channels]

    @cached_property
    def windows(self) -> Floats:
        """(WINDOWS, d), in time order. Too few are repeated, which can only raise a FAR."""
        samples = self.profile.samples
        if samples is None or not len(samples):
            return _drawn(self.profile)
        return np.asarray(samples[np.arange(WINDOWS) * len(samples) // WINDOWS], np.float32)


def mounted_alike(members: Sequence[Member]) -> NDArray[np.bool_]:
    """The pairs (n, n) whose templates have one mounting, or all pairs if those are too few.

    A stored window is read in its own user's mounting, and a probe in the template's. So pairs
    whose mountings differ understate what a stranger in that watch would score.
    """
    mountings = np.array([member.template.mounting for member in members])
    others = ~np.eye(len(members), dtype=np.bool_)
    alike = others & (mountings[:, None] == mountings)
    return np.asarray(alike if alike.sum() >= 2 * _FEWEST_PAIRS else others)


def _drawn(profile: Profile) -> Floats:
    """Windows that scatter as a profile says, for a template that kept none of its own."""
    rng = np.random.default_rng(zlib.crc32(profile.centroid.tobytes()))
    runs, directions = WINDOWS // _RUN, len(profile.spread)
    shared = _SHARED_VARIANCE**0.5 * rng.standard_normal((runs, 1, directions))
    own = (1 - _SHARED_VARIANCE) ** 0.5 * rng.standard_normal((runs, _RUN, directions))
    vectors = profile.centroid + (shared + own).reshape(WINDOWS, directions) @ profile.spread
    # What a short one lacks of unit length lies outside the profile, and resembles nobody.
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.maximum(lengths, 1), np.float32)
