"""The FAR at a policy's thresholds, as the enrolled users show it among themselves."""

from dataclasses import dataclass

import numpy as np

from biowatch.auth.fleet.cohort import raw_scores
from biowatch.auth.fleet.in_force import cohort_of
from biowatch.auth.fleet.members import Group
from biowatch.auth.fleet.sampling import OnProgress, Sample
from biowatch.auth.fleet.screening import screen
from biowatch.auth.fleet.tally import Tally, probes_of
from biowatch.auth.policy import Policy
from biowatch.auth.store.registry import Registry
from biowatch.errors import InputError
from biowatch.matching.analysis import SensorModel
from biowatch.matching.bundle import model_name

_PROBE_WINDOWS = 3
_FEWEST_USERS = 3
# A template is unusual if it accepts this many times the others that the rest do, at least this
# many people, and more than chance would give it.
_UNUSUAL_TIMES, _UNUSUAL_PEOPLE, _UNUSUAL_DEVIATIONS = 3, 3, 4
_MOST_LISTED = 20


@dataclass(frozen=True)
class Rate:
    """A fraction, and its 95% interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        # Two digits, because a large fleet's rates are far below a tenth of a percent.
        value, low, high = (
            np.format_float_positional(100 * each, 2, fractional=False, trim="-")
            for each in (self.value, self.low, self.high)
        )
        return f"{value}% ({low}-{high})"


@dataclass(frozen=True)
class Unusual:
    """A user whose template `accepts` that many of the `others` whom it was compared with."""

    user: str
    accepts: int
    others: int


@dataclass(frozen=True)
class GroupReport:
    """The `users` of one model, `device` label, activity and set of sensors.

    `compared` of them made `pairs`. `far` is for probes of 30 s, and is None with too few users.
    `repeated` maps ids to another of the same person. They and `junk` were set aside.
    """

    model: str
    device: str | None
    activity: str
    gyroscope: bool
    users: int
    compared: int
    pairs: int
    calibrated: bool
    far: Rate | None
    far_10s: Rate | None
    unusual: tuple[Unusual, ...]
    repeated: dict[str, str]
    junk: tuple[str, ...]


@dataclass(frozen=True)
class FleetReport:
    """`version` is the stored calibration's, if any, and `target_far` the policy's, if any."""

    version: int | None
    target_far: float | None
    users: int
    examined: int
    groups: tuple[GroupReport, ...]


def report(registry: Registry, policy: Policy, on_progress: OnProgress | None) -> FleetReport:
    sample = Sample(registry, on_progress, both_sensor_sets=policy.allow_accelerometer_only)
    record, groups = registry.fleet(), []
    for group in sample.groups:
        part = registry.model_for(group.model_id, group.device, record).for_channels(group.channels)
        try:
            policy.check(part.calibration)
        except InputError:
            continue  # These users cannot be verified under this policy, so nobody passes as them.
        if group.activity in policy.admitted(part.calibration):
            groups.append(_measure(sample, group, part, policy))
    point = policy.operating_point
    version = record.version if record else None
    target_far = point.rate if point.kind == "far" else None
    return FleetReport(version, target_far, sample.users, sample.examined, tuple(groups))


def _measure(sample: Sample, group: Group, part: SensorModel, policy: Policy) -> GroupReport:
    activity, cohort = group.activity, cohort_of(part, group.activity)
    single, longer = (
        Tally(np.array([part.calibration.threshold(activity, policy.operating_point, windows)]))
        for windows in (1, _PROBE_WINDOWS)
    )
    accepting: list[Unusual] = []
    repeated: dict[str, str] = {}
    junk: list[str] = []
    for members, more_repeated, more_junk in map(screen, sample.blocks(group)):
        repeated |= more_repeated
        junk += more_junk
        if len(members) < _FEWEST_USERS:
            continue
        if cohort is None:
            raw = raw_scores(part.matcher.back_ends[activity], members)
            scores = part.calibration.activities[activity].log_likelihood_ratio(raw)
        else:
            scores = cohort.compare(members)
        others, probes = ~np.eye(len(members), dtype=np.bool_), probes_of(scores, _PROBE_WINDOWS)
        single.add(probes_of(scores, 1), others)
        longer.add(probes, others)
        accepts = ((probes >= longer.thresholds).any(axis=2) & others).sum(axis=1).tolist()
        accepting += [
            Unusual(member.user, count, len(members) - 1)
            for member, count in zip(members, accepts, strict=True)
        ]
    return GroupReport(
        model=model_name(group.model_id),
        device=group.device,
        activity=activity,
        gyroscope=group.channels == 6,
        users=sample.sizes[group],
        compared=longer.people,
        pairs=longer.pairs,
        calibrated=cohort is not None,
        far=_rate(longer),
        far_10s=_rate(single),
        unusual=_unusual(accepting),
        repeated=repeated,
        junk=tuple(sorted(junk)),
    )


def _rate(tally: Tally) -> Rate | None:
    return (
        Rate(*(float(each[0]) for each in (tally.rate, *tally.interval()))) if tally.pairs else None
    )


def _unusual(everybody: list[Unusual]) -> tuple[Unusual, ...]:
    if not everybody:
        return ()
    usual = float(np.mean([each.accepts for each in everybody]))
    least = max(_UNUSUAL_TIMES * usual, _UNUSUAL_PEOPLE, usual + _UNUSUAL_DEVIATIONS * usual**0.5)
    found = [each for each in everybody if each.accepts >= least]
    return tuple(sorted(found, key=lambda each: (-each.accepts, each.user))[:_MOST_LISTED])
