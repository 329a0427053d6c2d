"""Real walkers on a watch that `wisdm-1` never saw, each against all the others."""

from collections import Counter
from contextlib import suppress
from itertools import permutations

import numpy as np
import pytest

from biowatch import Authenticator, InputError, Policy, Recording
from biowatch.datasets.load import load_dataset


@pytest.fixture(scope="module")
def walks(real_data):
    found = load_dataset(real_data / "wrists/quiroz")
    people = sorted({each.person for each in found})[:8]
    return {(each.person, each.day): each.recording for each in found if each.person in people}


@pytest.fixture
def auth(walks):
    with Authenticator(model="wisdm-1", policy=Policy(replay_guard=False)) as auth:
        for (person, day), walk in walks.items():
            if day == "walk1":
                with suppress(InputError):
                    if not auth.enroll(person, walk.slice(0, 100), "walking").ready:
                        auth.delete(person)
        assert len(auth.users()) >= 6
        yield auth


def spliced(first, second):
    time = np.append(first.time - first.time[0], second.time - second.time[0] + 10)
    accel, gyro = (np.vstack([getattr(first, n), getattr(second, n)]) for n in ("accel", "gyro"))
    return Recording.from_arrays(time, accel, gyro)


def test_a_wearers_beginning_does_not_help_a_stranger(auth, walks):
    accepted = Counter()
    for wearer, other in permutations(auth.users(), 2):
        own, foreign = (walks[who, "walk2"].slice(60, 90) for who in (wearer, other))
        mixed = spliced(own.slice(0, 10), foreign.slice(10))
        for name, probe in {"own": own, "foreign": foreign, "mixed": mixed}.items():
            accepted[name] += auth.verify(wearer, probe).outcome == "accept"
            auth.unlock(wearer)
    assert accepted["mixed"] <= 2 * accepted["foreign"] < accepted["own"] / 4


def test_strangers_do_not_keep_the_trust_that_another_factor_gave(auth, walks):
    def is_trusted(wearer, actor):
        monitor = auth.monitor(wearer)
        monitor.confirm()
        return monitor.push(walks[actor, "walk2"].slice(30, 130)).state == "trusted"

    users = auth.users()
    assert np.mean([is_trusted(user, user) for user in users]) >= 0.75
    assert np.mean([is_trusted(*pair) for pair in permutations(users, 2)]) <= 0.15
