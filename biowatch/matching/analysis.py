"""What a model makes of each window, before any wearer comes into it."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from biowatch.matching.activities import EATING, PASSIVE, UNKNOWN
from biowatch.matching.calibration import Calibration
from biowatch.matching.matcher import Matcher, Observation
from biowatch.matching.profile import Profile, Profiles
from biowatch.preprocessing.placement import Placement
from biowatch.preprocessing.quality import Fault
from biowatch.preprocessing.windows import Windows

UNFAMILIAR = "the motion is unlike any activity that the model knows"
MIN_PROBABILITY = 0.5


@dataclass(frozen=True, eq=False)
class SensorModel:
    """A model's matcher and calibration for one set of sensors."""

    matcher: Matcher
    calibration: Calibration


class Survey:
    """At least one of `windows`, with their `faults` (n,) as `Fault` values."""

    def __init__(self, model: SensorModel, windows: Windows, faults: NDArray[np.str_]) -> None:
        self.model, self.windows, self.faults = model, windows, faults

    @cached_property
    def plausible(self) -> NDArray[np.bool_]:
        return np.asarray(self.faults != Fault.IMPLAUSIBLE.value)

    @cached_property
    def observation(self) -> Observation:
        # The others are refused anyway; zeroing them keeps overflows out of the arithmetic.
        signal = np.where(self.plausible[:, None, None], self.windows.signal, 0)
        return Observation(self.model.matcher, signal)

    def scores(
        self,
        activity: str,
        placement: Placement,
        against: Profile | Profiles,
        rows: NDArray[np.intp],
    ) -> NDArray[np.float64]:
        """Log-likelihood ratios (..., len(rows)) of some windows, read as worn at `placement`."""
        probes = self.observation.embed(activity, placement, rows)
        similarity = self.model.matcher.back_ends[activity].similarity(probes, against)
        return self.model.calibration.activities[activity].log_likelihood_ratio(similarity)

    def part(self, rows: slice, windows: Windows) -> "Survey":
        """Some rows, as `windows` on their own clock, with what was computed for the whole."""
        part = Survey(self.model, windows, self.faults[rows])
        part.observation, part.problems = self.observation.part(rows), self.problems[rows]
        return part

    @cached_property
    def problems(self) -> NDArray[np.str_]:
        """Why each window cannot be scored for anybody, or an empty string where it can."""
        calibration = self.model.calibration
        limits = calibration.otherness_limit, calibration.strangeness_limits
        known = is_familiar(self.observation, *limits)
        return np.where(self.faults != "", self.faults, np.where(known, "", UNFAMILIAR))

    @cached_property
    def activities(self) -> NDArray[np.str_]:
        """Each window's activity or "unknown". Stillness is expected of sitting and standing."""
        likeliest = self.observation.activity
        resting = (self.faults == Fault.STILL) & np.isin(likeliest, list(PASSIVE))
        return np.where((self.problems == "") | resting, likeliest, UNKNOWN)


def is_familiar(
    observation: Observation, otherness_limit: float, strangeness_limits: dict[str, float]
) -> NDArray[np.bool_]:
    """Whether each window is like the training people's, and its kind of activity is clear."""
    limits = [
        strangeness_limits.get(activity, np.inf) for activity in observation.activity.tolist()
    ]
    alike = confusable(observation.matcher.activities)[observation.probabilities.argmax(axis=1)]
    return np.asarray(
        (observation.otherness <= otherness_limit)
        & (observation.strangeness <= limits)
        & ((observation.probabilities * alike).sum(axis=1) >= MIN_PROBABILITY)
    )


@cache
def confusable(activities: tuple[str, ...]) -> NDArray[np.bool_]:
    """A square matrix that marks each activity with itself and those it is often taken for."""
    eating = np.array([activity in EATING for activity in activities])
    return np.asarray(np.eye(len(activities), dtype=np.bool_) | np.outer(eating, eating))
