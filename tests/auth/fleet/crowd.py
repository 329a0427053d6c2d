"""A simulated fleet for tests of behaviour. It backs no accuracy figure."""

from functools import cache

import biowatch
from biowatch.datasets.simulator import simulate

ACTIVITY = "jogging"


def motion(person, seconds=30, *, take):
    return simulate(100 + person, ACTIVITY, seconds, take=take)


@cache
def template_of(person, take=0):
    return biowatch.load_model().make_template(motion(person, 60, take=take), ACTIVITY)


def put(auth, user, template, device=None):
    """As `enroll` stores it, without analysing the same motion for each test."""
    with auth._registry.hold(user, create=True) as wearer:
        wearer.put_templates([template])
        if device:
            wearer.put_device(device)


def enrol(auth, people, device=None):
    for person in people:
        put(auth, f"user-{person}", template_of(person), device)
