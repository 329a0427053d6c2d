"""`Policy`: what an app asks of a decision."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from numbers import Real

from biowatch.causes import Cause
from biowatch.errors import InputError
from biowatch.matching.activities import HAND
from biowatch.matching.calibration import Calibration, OperatingPoint
from biowatch.matching.model import Model

DEFAULT_FAR = 0.01
# A monitor judges six windows a minute, so one alarm in every minute is no operating point.
_MOST_FALSE_ALARMS_PER_HOUR = 60


@dataclass(frozen=True, kw_only=True)
class Policy:
    """The operating point, and the motion that may be used.

    Give at most one of `far`, `frr` (both fractions) and `eer=True`; the default is a FAR of 1%.
    `activities` narrows the model's suitable activities to "hand" or to a list of names. With
    `allow_accelerometer_only`, a wearer who enrolled with a gyroscope may be verified without.

    `allow_adaptation` lets `Authenticator.adapt` change templates. `replay_guard=False` is for
    evaluators. A monitor's trust lasts `trust_s` seconds beyond its last evidence. It aims to raise
    `false_alarms_per_hour` of the wearer's scored motion, and twice the `sensitivity` makes it
    act on half the evidence.
    """

    far: float | None = None
    frr: float | None = None
    eer: bool = False
    activities: str | Collection[str] | None = None
    allow_accelerometer_only: bool = False
    allow_adaptation: bool = False
    replay_guard: bool = True
    trust_s: float = 300.0
    sensitivity: float = 1.0
    false_alarms_per_hour: float = 0.3

    def __post_init__(self) -> None:
        rates = {name: rate for name in ("far", "frr") if (rate := getattr(self, name)) is not None}
        if len(rates) + bool(self.eer) > 1:
            raise InputError("A policy has one operating point. Give only one of far, frr and eer.")
        for name, rate in rates.items():
            if not isinstance(rate, Real) or not 0 < float(rate) < 1:
                raise InputError(f"{name} must be a fraction between 0 and 1: for 1%, give 0.01.")
        for name in ("trust_s", "sensitivity", "false_alarms_per_hour"):
            if (
                not isinstance(value := getattr(self, name), Real)
                or not 0 < float(value) < math.inf
            ):
                raise InputError(f"{name} must be a finite number above 0.")
        if self.false_alarms_per_hour > _MOST_FALSE_ALARMS_PER_HOUR:
            raise InputError(
                f"false_alarms_per_hour must be at most {_MOST_FALSE_ALARMS_PER_HOUR}."
            )
        for name in ("eer", "allow_accelerometer_only", "allow_adaptation", "replay_guard"):
            # A setting read as the text "false", or not read at all, must not weaken a policy.
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be True or False.")
        if not isinstance(self.activities, Collection | None):
            raise InputError('activities must be "hand", a name or a list of names.')
        if self.activities is not None:
            names = [self.activities] if isinstance(self.activities, str) else self.activities
            if not all(isinstance(name, str) for name in names):
                raise InputError('activities must be "hand", a name or a flat list of names.')
            if not len(names):
                raise InputError("The policy admits no activity. Name some, or leave the list out.")
            object.__setattr__(self, "activities", tuple(names))

    @property
    def operating_point(self) -> OperatingPoint:
        if self.eer:
            return OperatingPoint("eer")
        if self.frr is not None:
            return OperatingPoint("frr", self.frr)
        return OperatingPoint("far", DEFAULT_FAR if self.far is None else self.far)

    def check(self, calibration: Calibration) -> None:
        """Refuse a policy that a model with this calibration cannot honour."""
        calibration.check(self.operating_point)
        if not self.admitted(calibration):
            raise InputError(
                "None of the policy's activities tells people apart well enough. "
                f"Choose some of: {', '.join(sorted(calibration.suitable))}."
            )

    def check_wearer(self, model: Model, channels: int) -> None:
        """Refuse a wearer with that many axes, if this policy could never verify them."""
        try:
            self.check(model.for_channels(channels).calibration)
        except InputError as error:
            if channels == 6:
                raise
            raise InputError(
                "This policy cannot verify a user who enrols with the accelerometer alone. "
                f"Enrol with a gyroscope, or change the policy. {error}",
                cause=Cause.GYROSCOPE_SILENT,
            ) from None

    def admitted(self, calibration: Calibration) -> frozenset[str]:
        """The model's suitable activities that this policy leaves. A policy can add none."""
        if self.activities is None:
            return calibration.suitable
        names = set(self.activities)
        if unknown := names - {"hand", *calibration.activities}:
            raise InputError(
                f"The policy names {', '.join(sorted(map(str, unknown)))}, which this model cannot "
                f'score. Choose "hand" or some of: {", ".join(sorted(calibration.suitable))}.'
            )
        return calibration.suitable & (names | HAND if "hand" in names else names)
