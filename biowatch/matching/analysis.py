"""What a model makes of each window, before any wearer comes into it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from biowatch.matching.activities import PASSIVE, UNKNOWN
from biowatch.matching.calibration import Calibration
from biowatch.matching.gate.familiarity import UNFAMILIAR
from biowatch.matching.matcher import Matcher, WindowFeatures
from biowatch.matching.profile import Profile, Profiles
from biowatch.preprocessing.placement import Placement
from biowatch.preprocessing.quality import Fault
from biowatch.preprocessing.windows import Windows


@dataclass(frozen=True, eq=False)
class SensorModel:
    """A model's matcher and calibration for one set of sensors."""

    matcher: Matcher
    calibration: Calibration


class Analysis:
    """At least one of `windows`, with their `faults` (n,) as `Fault` values."""

    def __init__(self, model: SensorModel, windows: Windows, faults: NDArray[np.str_]) -> None:
        self.model, self.windows, self.faults = model, windows, faults

    @cached_property
    def plausible(self) -> NDArray[np.bool_]:
        return np.asarray(self.faults != Fault.IMPLAUSIBLE.value)

    @cached_property
    def features(self) -> WindowFeatures:
        # The others are refused anyway; zeroing them keeps overflows out of the arithmetic.
        signal = np.where(self.plausible[:, None, None], self.windows.signal, 0)
        return WindowFeatures(self.model.matcher, signal)

    def scores(
        self,
        activity: str,
        placement: Placement,
        against: Profile | Profiles,
        rows: NDArray[np.intp],
    ) -> NDArray[np.float64]:
        """Log-likelihood ratios (..., len(rows)) of some windows, read as worn at `placement`."""
        probes = self.features.embed(activity, placement, rows)
        similarity = self.model.matcher.back_ends[activity].similarity(probes, against)
        return self.model.calibration.activities[activity].log_likelihood_ratio(similarity)

    def part(self, rows: slice, windows: Windows) -> "Analysis":
        """Some rows, as `windows` on their own clock, with what was computed for the whole."""
        part = Analysis(self.model, windows, self.faults[rows])
        part.features, part.problems = self.features.part(rows), self.problems[rows]
        return part

    @cached_property
    def problems(self) -> NDArray[np.str_]:
        """Why each window cannot be scored for anybody, or an empty string where it can."""
        calibration = self.model.calibration
        known = self.features.is_familiar(calibration.outlier_limit, calibration.distance_limits)
        return np.where(self.faults != "", self.faults, np.where(known, "", UNFAMILIAR))

    @cached_property
    def activities(self) -> NDArray[np.str_]:
        """Each window's activity or "unknown". Stillness is expected of sitting and standing."""
        likeliest = self.features.activity
        resting = (self.faults == Fault.STILL) & np.isin(likeliest, list(PASSIVE))
        return np.where((self.problems == "") | resting, likeliest, UNKNOWN)
