"""Raw scores to log-likelihood ratios, and error rates to thresholds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from biowatch.errors import InputError
from biowatch.matching.activities import PASSIVE
from biowatch.matching.fusion import fused

# The probe lengths, in windows, for which thresholds are measured. A longer probe's mean score
# varies less, so the last threshold is safe for it.
WINDOW_COUNTS = (1, 2, 3, 6)
HIGHEST_RATE = 0.5
_RATE_STEPS = 16
# No policy accepts windows that are twenty times likelier to be an impostor's.
_LOWEST_ACCEPTED_SCORE = -3.0

Table = NDArray[np.float64]


@dataclass(frozen=True)
class OperatingPoint:
    """A target FAR, a target FRR, or the point where they are equal, which takes no rate."""

    kind: Literal["far", "frr", "eer"]
    rate: float = 0.0


@dataclass(frozen=True, eq=False)
class ActivityCalibration:
    """One activity's calibration, measured on people outside the fit.

    Thresholds apply to the `fused` score of a probe's windows. `far` and `frr` have
    a row for each of `rate_grid`, and they and `equal` a column for each of `WINDOW_COUNTS`.
    """

    slope: float
    offset: float
    eer: float
    distance_limit: float
    far: Table
    frr: Table
    equal: Table

    def log_likelihood_ratio(self, similarity: NDArray[np.float32]) -> NDArray[np.float64]:
        return self.slope * similarity.astype(np.float64) + self.offset


@dataclass(frozen=True, eq=False)
class Calibration:
    """`correlation` is how much of its evidence a window shares with others of the same probe."""

    activities: Mapping[str, ActivityCalibration]
    max_eer: float
    lowest_far: float
    lowest_frr: float
    correlation: float
    outlier_limit: float

    @cached_property
    def distance_limits(self) -> dict[str, float]:
        return {name: part.distance_limit for name, part in self.activities.items()}

    @cached_property
    def suitable(self) -> frozenset[str]:
        """The activities that tell people apart well enough to be scored."""
        good = (name for name, activity in self.activities.items() if activity.eer <= self.max_eer)
        return frozenset(good) - PASSIVE

    def check(self, point: OperatingPoint) -> None:
        """Refuse a rate that the calibration data cannot support."""
        if point.kind == "eer":
            return
        name = point.kind.upper()
        lowest = self.lowest_far if point.kind == "far" else self._lowest_reachable_frr
        if not isinstance(point.rate, Real) or not point.rate <= HIGHEST_RATE:
            raise InputError(
                f"The {name} must be a fraction of at most {HIGHEST_RATE}: for 1%, give 0.01."
            )
        if point.rate < lowest:
            raise InputError(
                f"This model's calibration data cannot support a {name} of "
                f"{point.rate * 100:.3g}%. The lowest that it supports is {lowest * 100:.3g}% "
                f"({point.kind}={lowest:g}). For less, run `biowatch calibrate` on more people."
            )

    def threshold(self, activity: str, point: OperatingPoint, windows: int) -> float:
        """The `fused` score that a probe of that many windows must reach."""
        self.check(point)
        return _threshold(self, activity, point, windows)

    @cached_property
    def _lowest_reachable_frr(self) -> float:
        """Some of a wearer's probes look like anybody's, and no sane threshold accepts those."""
        tables = [self.activities[name].frr for name in self.suitable or self.activities]
        reachable = (np.median(tables, axis=0) >= _lowest_thresholds()).all(axis=1)
        lowest = rate_grid(self.lowest_frr)[reachable].min(initial=HIGHEST_RATE)
        return min(float(np.ceil(lowest * 1e3)) / 1e3, HIGHEST_RATE)


@lru_cache(maxsize=1024)
def _threshold(
    calibration: Calibration, activity: str, point: OperatingPoint, windows: int
) -> float:
    tables = calibration.activities[activity]
    by_count = tables.equal
    if point.kind != "eer":
        is_far = point.kind == "far"
        table = tables.far if is_far else tables.frr
        grid = np.log(rate_grid(calibration.lowest_far if is_far else calibration.lowest_frr))
        by_count = np.array([np.interp(np.log(point.rate), grid, column) for column in table.T])
    by_count = np.maximum(by_count, _lowest_thresholds())
    # The variance of a mean is linear in one over the count.
    return float(np.interp(-1 / windows, -1 / np.array(WINDOW_COUNTS), by_count))


def rate_grid(lowest: float) -> Table:
    return np.geomspace(lowest, HIGHEST_RATE, _RATE_STEPS)


@cache
def _lowest_thresholds() -> Table:
    return np.array([fused(np.full(windows, _LOWEST_ACCEPTED_SCORE)) for windows in WINDOW_COUNTS])
