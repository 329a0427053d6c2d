"""Fit a normalisation and thresholds to each group's comparisons, and put them in force."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from biowatch.auth.fleet.cohort import COHORT_SIZE, Cohort, Scale, raw_scores
from biowatch.auth.fleet.members import Group, Member, mounted_alike
from biowatch.auth.fleet.sampling import OnProgress, Sample
from biowatch.auth.fleet.screening import screen
from biowatch.auth.fleet.stored import Fit, fits_to_bytes, shares_to_bytes
from biowatch.auth.fleet.tally import Tally, probes_of
from biowatch.auth.policy import DEFAULT_FAR
from biowatch.auth.store.registry import Registry
from biowatch.matching.analysis import SensorModel
from biowatch.matching.bundle import model_name
from biowatch.matching.calibration import (
    HIGHEST_RATE,
    WINDOW_COUNTS,
    OperatingPoint,
    Table,
    rate_grid,
)
from biowatch.metrics.counting import ERRORS_NEEDED

# They make 105 pairs, which is the least in which a FAR of 1% is one false accept.
MIN_USERS = 15
# The thresholds that are tried: 0.016 apart near zero, and by 1.6% far from it.
_THRESHOLDS = np.sinh(np.linspace(np.arcsinh(-4), np.arcsinh(200), 512))
# A lower FAR than the default must be known as well as ten independent errors would give it.
_INDEPENDENT_ERRORS = 10
# The fleet's strangers are put where the model's own have their median and this FAR.
_ANCHOR_FAR = 0.05


@dataclass(frozen=True)
class GroupCalibration:
    """What became of the `users` of one model, `device` label, activity and set of sensors.

    `compared` of them made `pairs`. `repeated` ids of one person and `junk` were set aside. Unless
    it is `calibrated`, the group keeps the model's own thresholds, and `lowest_far` is None.
    """

    model: str
    device: str | None
    activity: str
    gyroscope: bool
    users: int
    compared: int
    pairs: int
    repeated: int
    junk: int
    calibrated: bool
    lowest_far: float | None
    reason: str


@dataclass(frozen=True)
class FleetCalibration:
    """The `version` now in force. Of the store's `users`, `examined` were read and usable."""

    version: int
    users: int
    examined: int
    groups: tuple[GroupCalibration, ...]


def calibrate(registry: Registry, on_progress: OnProgress | None = None) -> FleetCalibration:
    """Only the last step writes, in one commit, so an interruption changes nothing."""
    sample = Sample(registry, on_progress, both_sensor_sets=True)
    fits, cohorts, outcomes = [], [], []
    for group in sample.groups:
        part = registry.model.with_id(group.model_id).for_channels(group.channels)
        if group.activity not in part.calibration.suitable:
            continue
        fitter = _Fitter(group, part, sample.blocks(group))
        if fit := fitter.fit():
            fits.append(fit)
            cohorts.append(fitter.members)
        outcomes.append(fitter.outcome(sample.sizes[group], fit))
    data, shares = fits_to_bytes(fits), shares_to_bytes(cohorts)
    version = registry.put_fleet(data, shares, users=sample.examined, groups=len(fits))
    return FleetCalibration(version, sample.users, sample.examined, tuple(outcomes))


class _Fitter:
    """The first block that is large enough gives the cohort, whose `members` are kept."""

    def __init__(self, group: Group, part: SensorModel, blocks: Iterable[list[Member]]) -> None:
        self._group, self._people, self._repeated, self._junk = group, 0, 0, 0
        self._all, self._alike = ([Tally(_THRESHOLDS) for _ in WINDOW_COUNTS] for _ in range(2))
        self.members: list[Member] = []
        self._cohort: Cohort | None = None
        for kept, repeated, junk in map(screen, blocks):
            self._people += len(kept)
            self._repeated += len(repeated)
            self._junk += len(junk)
            if len(kept) < MIN_USERS:
                continue
            if self._cohort is None:
                self.members, self._cohort = kept[:COHORT_SIZE], _cohort(group, part, kept)
            self._count(self._cohort, kept)

    def fit(self) -> Fit | None:
        if self._cohort is None:
            return None
        lowest_far = self._lowest_far()
        far = np.maximum(*(_thresholds(each, lowest_far) for each in (self._all, self._alike)))
        return Fit(self._group, self._cohort.scale, lowest_far, far)

    def outcome(self, users: int, fit: Fit | None) -> GroupCalibration:
        group = self._group
        if fit is None:
            reason = (
                f"It keeps the shipped thresholds: it has {self._people} distinct, usable "
                f"user(s), and needs {MIN_USERS}."
            )
        else:
            reason = f"Its comparisons support a FAR of {fit.lowest_far * 100:.2g}% or more."
        return GroupCalibration(
            model=model_name(group.model_id),
            device=group.device,
            activity=group.activity,
            gyroscope=group.channels == 6,
            users=users,
            compared=self._all[0].people,
            pairs=self._all[0].pairs,
            repeated=self._repeated,
            junk=self._junk,
            calibrated=fit is not None,
            lowest_far=fit.lowest_far if fit else None,
            reason=reason,
        )

    def _count(self, cohort: Cohort, members: Sequence[Member]) -> None:
        scores, others = cohort.compare(members), ~np.eye(len(members), dtype=np.bool_)
        alike = mounted_alike(members)
        for windows, of_all, of_alike in zip(WINDOW_COUNTS, self._all, self._alike, strict=True):
            probes = probes_of(scores, windows)
            of_all.add(probes, others)
            of_alike.add(probes, alike)

    def _lowest_far(self) -> float:
        # An id that was taken for a repeat may have been a stranger, and a false accept.
        lowest = ERRORS_NEEDED * self._repeated / self._all[0].pairs
        for tally in self._alike:
            rate, error = tally.rate, tally.standard_error
            is_known = (rate > 0) & (rate**2 >= _INDEPENDENT_ERRORS * error**2)
            lowest = max(lowest, float((rate + error)[is_known].min(initial=DEFAULT_FAR)))
        step = 10.0 ** (math.floor(math.log10(lowest)) - 1)
        return min(float(f"{math.ceil(lowest / step) * step:.2g}"), DEFAULT_FAR)


def _cohort(group: Group, part: SensorModel, members: Sequence[Member]) -> Cohort:
    """Its scale is the model's own, so that fusion, monitors and `identify` keep their rules."""
    back_end, alike = part.matcher.back_ends[group.activity], mounted_alike(members)
    raw = raw_scores(back_end, members)[alike]
    cohort = Cohort(back_end, members[:COHORT_SIZE], Scale(float(raw.mean()), float(raw.var())))
    rates = HIGHEST_RATE, min(max(_ANCHOR_FAR, part.calibration.lowest_far), HIGHEST_RATE)
    low, high = np.quantile(cohort.compare(members)[alike], [1 - HIGHEST_RATE, 1 - _ANCHOR_FAR])
    own_low, own_high = (
        part.calibration.threshold(group.activity, OperatingPoint("far", rate), 1) for rate in rates
    )
    slope = float(max(own_high - own_low, 1.0) / (high - low))
    cohort.scale = replace(cohort.scale, slope=slope, offset=float(own_low - slope * low))
    return cohort


def _thresholds(tallies: Sequence[Tally], lowest_far: float) -> Table:
    """For each rate, the threshold from which on the FAR plus its standard error is no higher."""
    columns = []
    for tally in tallies:
        bound = np.maximum.accumulate((tally.rate + tally.standard_error)[::-1])[::-1]
        first = (-bound).searchsorted(-rate_grid(lowest_far))
        columns.append(_THRESHOLDS[np.minimum(first, len(_THRESHOLDS) - 1)])
    return np.array(columns).T
