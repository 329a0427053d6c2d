"""The FAR at a policy's thresholds, as the enrolled users show it among themselves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from biowatch.auth.fleet.cohort import Scores, raw_scores
from biowatch.auth.fleet.in_force import cohort_of
from biowatch.auth.fleet.members import Group, mounted_alike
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

    `compared` of them made the `pairs` behind `far`, which is for 30 s, and None with too few.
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
        _Measure(part.calibration.threshold(activity, policy.operating_point, windows), windows)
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
        single.add(scores, alike := mounted_alike(members))
        accepts = longer.add(scores, alike)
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
        compared=len(accepting),
        pairs=longer.alike.pairs,
        calibrated=cohort is not None,
        far=longer.rate(),
        far_10s=single.rate(),
        unusual=_unusual(accepting),
        repeated=repeated,
        junk=tuple(sorted(junk)),
    )


class _Measure:
    """The FAR for one probe length, among pairs that are mounted alike and among all."""

    def __init__(self, threshold: float, windows: int) -> None:
        self._threshold, self._windows = threshold, windows
        self.alike, self._all = (Tally(np.array([threshold])) for _ in range(2))

    def add(self, scores: Scores, alike: NDArray[np.bool_]) -> list[int]:
        """Count a block, and return how many of the others each template accepts."""
        probes, others = probes_of(scores, self._windows), ~np.eye(len(scores), dtype=np.bool_)
        self.alike.add(probes, alike)
        self._all.add(probes, others)
        return [int(count) for count in ((probes >= self._threshold).any(axis=2) & others).sum(1)]

    def rate(self) -> Rate | None:
        """Some strangers would wear the watch in their own way, so the interval spans both."""
        if not self.alike.pairs:
            return None
        bounds = np.array([self.alike.interval(), self._all.interval()])
        return Rate(float(self.alike.rate[0]), float(bounds.min()), float(bounds.max()))


def _unusual(everybody: list[Unusual]) -> tuple[Unusual, ...]:
    if not everybody:
        return ()
    usual = float(np.mean([each.accepts for each in everybody]))
    least = max(_UNUSUAL_TIMES * usual, _UNUSUAL_PEOPLE, usual + _UNUSUAL_DEVIATIONS * usual**0.5)
    found = [each for each in everybody if each.accepts >= least]
    return tuple(sorted(found, key=lambda each: (-each.accepts, each.user))[:_MOST_LISTED])
