"""What a model makes of each window, before any wearer comes into it."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from biowatch.features.motion import Floats
from biowatch.matching.activities import PASSIVE, UNKNOWN
from biowatch.matching.calibration import Calibration
from biowatch.matching.gate.familiarity import UNFAMILIAR
from biowatch.matching.matcher import Matcher, WindowFeatures
from biowatch.matching.profile import Profile, Profiles
from biowatch.preprocessing.placement import MOUNTINGS
from biowatch.preprocessing.quality import Fault
from biowatch.preprocessing.windows import Windows

# Some motion fits several mountings about equally: within this much log probability.
_MOUNTING_MARGIN = 2.0


@dataclass(frozen=True, eq=False)
class SensorModel:
    """A model's matcher and calibration for one set of sensors."""

    matcher: Matcher
    calibration: Calibration


class Analysis:
    """At least one of `windows`, with their `faults` (n,) as `Fault` values.

    The gate reads them in `mounting`, one for all or one each. By default the model finds it.
    """

    def __init__(
        self,
        model: SensorModel,
        windows: Windows,
        faults: NDArray[np.str_],
        mounting: int | NDArray[np.intp] | None = None,
    ) -> None:
        self.model, self.windows, self.faults = model, windows, faults
        self._mounting = 0 if model.matcher.finder is None else mounting
        self._mounted: dict[int, Analysis] = {}

    @cached_property
    def plausible(self) -> NDArray[np.bool_]:
        return np.asarray(self.faults != Fault.IMPLAUSIBLE.value)

    @cached_property
    def features(self) -> WindowFeatures:
        found = int(self.mounting_evidence.argmax()) if self._mounting is None else self._mounting
        return WindowFeatures(self.model.matcher, self._signal, found)

    @cached_property
    def mounting_evidence(self) -> Floats:
        """A log probability for each mounting, from the kind of motion and no template."""
        if (finder := self.model.matcher.finder) is None:
            return np.zeros(MOUNTINGS, dtype=np.float32)
        # A resting wrist may point anywhere.
        sound = self.faults == Fault.NONE.value
        return finder.evidence(self._signal[sound] if sound.any() else self._signal)

    def likeliest_of(self, mountings: Collection[int]) -> int:
        if len(mountings) == 1:
            return next(iter(mountings))
        return max(sorted(mountings), key=lambda mounting: float(self.mounting_evidence[mounting]))

    def preferring(self, mountings: Collection[int]) -> "Analysis":
        """In one of `mountings`, unless the motion clearly shows another."""
        if mountings:
            evidence, nearest = self.mounting_evidence, self.likeliest_of(mountings)
            if evidence[nearest] >= evidence.max() - _MOUNTING_MARGIN:
                return self.mounted(nearest)
        return self

    def mounted(self, mounting: int) -> "Analysis":
        """The same windows, with the gate reading them in `mounting`."""
        if self.model.matcher.finder is None or np.all(self._mounting == mounting):
            return self
        if mounting not in self._mounted:
            other = Analysis(self.model, self.windows, self.faults, mounting)
            # It is of the raw windows, so the finder need not run again.
            if "mounting_evidence" in vars(self):
                other.mounting_evidence = self.mounting_evidence
            self._mounted[mounting] = other
        return self._mounted[mounting]

    @cached_property
    def _signal(self) -> Floats:
        # The others are refused anyway; zeroing them keeps overflows out of the arithmetic.
        return np.where(self.plausible[:, None, None], self.windows.signal, 0)

    def scores(
        self,
        activity: str,
        mounting: int,
        against: Profile | Profiles,
        rows: NDArray[np.intp],
    ) -> NDArray[np.float64]:
        """Log-likelihood ratios (..., len(rows)) of some windows, read in `mounting`."""
        probes = self.features.embed(activity, mounting, rows)
        similarity = self.model.matcher.back_ends[activity].similarity(probes, against)
        return self.model.calibration.activities[activity].log_likelihood_ratio(similarity)

    def part(self, rows: slice, windows: Windows) -> "Analysis":
        """Some rows, as `windows` on their own clock, with what was computed for the whole."""
        part = Analysis(self.model, windows, self.faults[rows], self.features.mounting[rows])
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
