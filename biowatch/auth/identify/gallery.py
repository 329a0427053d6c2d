"""`Gallery`: every user's templates in memory, laid out to be scored together."""

import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from biowatch.auth.policy import Policy
from biowatch.auth.store.registry import Registry
from biowatch.auth.templates import channels_of, ready
from biowatch.matching.analysis import Analysis
from biowatch.matching.profile import Profiles
from biowatch.matching.template import Template
from biowatch.preprocessing.placement import Placement


class Kind(NamedTuple):
    """What the gate needs to know of a user: their model, number of axes and usable activities.

    The axes are 0 for a user who enrolled with another model.
    """

    model_id: str
    channels: int
    activities: frozenset[str]


class Gallery:
    """A thread holds `turn` while it uses one. `users` holds the user ids of each kind."""

    def __init__(self, registry: Registry, policy: Policy) -> None:
        self._registry, self._keeps_three_axes = registry, policy.allow_accelerometer_only
        self.turn = threading.Lock()
        self.clear()

    def clear(self) -> None:
        self.users: dict[Kind, set[str]] = defaultdict(set)
        self._stamps: Mapping[str, bytes] = {}
        self._profiles: dict[tuple[str, str, int, Placement], Profiles] = {}

    def refresh(self) -> None:
        """Catch up with the store, reading only the users who have changed."""
        try:
            self._catch_up()
        except BaseException:
            # While one damaged user stops every refresh, the erased must not stay in memory.
            self.clear()
            raise

    @property
    def is_empty(self) -> bool:
        return not self._stamps

    def forget(self, user: str) -> None:
        """Wipe an erased user now, and not only at the next refresh."""
        if user in self._stamps:
            self._drop(user)
            self._stamps = {other: stamp for other, stamp in self._stamps.items() if other != user}

    def scores(
        self, model_id: str, analysis: Analysis, activity: str, rows: NDArray[np.intp]
    ) -> Iterator[tuple[list[str], NDArray[np.float64]]]:
        """Groups of the users who enrolled `activity`, with their scores (users, len(rows))."""
        channels = analysis.model.matcher.channels
        for (*kind, placement), profiles in self._profiles.items():
            if kind == [model_id, activity, channels] and profiles.names:
                yield profiles.names, analysis.scores(activity, placement, profiles, rows)

    def _catch_up(self) -> None:
        stamps, changed = self._registry.changes(self._stamps)
        if stamps is self._stamps:
            return
        for user, stamp in self._stamps.items():
            if stamps.get(user) != stamp:
                self._drop(user)
        for user, wearer in changed:
            # One who was erased and enrolled again meanwhile has no stamp, and waits for the next.
            if user in stamps:
                self._add(user, wearer.model_id, wearer.adapted() if wearer.enrolled() else {})
        self._stamps = stamps

    def _drop(self, user: str) -> None:
        for users in self.users.values():
            users.discard(user)
        for profiles in self._profiles.values():
            profiles.discard(user)

    def _add(self, user: str, model_id: str, templates: Mapping[str, Template]) -> None:
        usable = ready(templates)
        axes = channels_of(templates) if templates else 0
        self.users[Kind(model_id, axes, frozenset(usable))].add(user)
        for activity, template in usable.items():
            for channels, profile in template.profiles.items():
                if channels == template.channels or self._keeps_three_axes:
                    key = model_id, activity, channels, template.placement
                    if key not in self._profiles:
                        self._profiles[key] = Profiles(len(profile.centroid))
                    self._profiles[key].add(user, profile)
