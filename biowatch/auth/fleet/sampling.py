"""Draw a bounded sample of a store's users, and hand out each group's in blocks.

All pairs within a block are compared. Many small blocks cost as much as one large one, and their
pairs have fewer people in common.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from biowatch.auth.fleet.members import Group, Member
from biowatch.auth.store.registry import Registry
from biowatch.auth.store.wearer import Wearer
from biowatch.auth.templates import Templates, ready
from biowatch.errors import BiowatchError
from enrollment import Snapshot

OnProgress = Callable[[float], None]

BLOCK = 200
_MOST_USERS = 30_000
_MOST_IN_A_GROUP = 10_000
_MOST_IN_ALL_GROUPS = 100_000
_CENSUS_SHARE_OF_THE_WORK = 0.3


class Sample:
    """Of the store's `users`, `examined` were read, and `groups` has the ids to compare.

    With `both_sensor_sets`, a user with six axes is also in the group for three. `on_progress`
    gets the share of the work that is done, as the groups' blocks are taken.
    """

    def __init__(
        self, registry: Registry, on_progress: OnProgress | None, *, both_sensor_sets: bool
    ) -> None:
        self._registry, self._on_progress = registry, on_progress or (lambda _: None)
        self.users, self.examined = registry.count(), 0
        found: dict[Group, list[str]] = defaultdict(list)
        expected = max(min(self.users, _MOST_USERS), 1)
        for user, wearer in islice(registry.wearers(), _MOST_USERS):
            if not (templates := _usable(wearer)):
                continue
            self.examined += 1
            model_id, device = wearer.model_id, wearer.device()
            for activity, template in templates.items():
                for channels in template.profiles if both_sensor_sets else [template.channels]:
                    found[Group(model_id, device, activity, channels)].append(user)
            self._on_progress(_CENSUS_SHARE_OF_THE_WORK * min(self.examined / expected, 1))
        self.sizes = {group: len(users) for group, users in found.items()}
        most = min(max(_MOST_IN_ALL_GROUPS // max(len(found), 1), BLOCK), _MOST_IN_A_GROUP)
        in_order = sorted(found, key=lambda group: group._replace(device=group.device or ""))
        self.groups = {group: found[group][:most] for group in in_order}

    def blocks(self, group: Group) -> Iterator[list[Member]]:
        """Only one block's templates are in memory at a time."""
        users, sizes = self.groups[group], [len(each) for each in self.groups.values()]
        before = sum(sizes[: list(self.groups).index(group)])
        size = math.ceil(len(users) / math.ceil(len(users) / BLOCK))
        for at in range(0, len(users), size):
            members = []
            for user, wearer in self._registry.wearers(users[at : at + size]):
                # The user may have enrolled anew since the groups were made.
                if not (template := _usable(wearer).get(group.activity)):
                    continue
                is_in_group = (wearer.model_id, wearer.device()) == (group.model_id, group.device)
                if is_in_group and group.channels in template.profiles:
                    members.append(Member(user, wearer.records.pseudonym, template, group.channels))
            yield members
            done = (before + min(at + size, len(users))) / sum(sizes)
            self._on_progress(_CENSUS_SHARE_OF_THE_WORK + (1 - _CENSUS_SHARE_OF_THE_WORK) * done)


def _usable(wearer: Wearer[Snapshot]) -> Templates:
    """None of a user who is on an unknown model, or whose templates are damaged."""
    with suppress(BiowatchError):
        return ready(wearer.adapted())
    return Templates()
