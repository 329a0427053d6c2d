"""Put the stored calibration behind a model's usual interface, for all that scores."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biowatch.auth.fleet.cohort import Cohort
from biowatch.auth.fleet.members import Group
from biowatch.auth.fleet.stored import Fit, cohorts_from_bytes, fits_from_bytes
from biowatch.auth.policy import Policy
from biowatch.auth.store.wearer import ANY_DEVICE, state_of
from biowatch.errors import InputError
from biowatch.matching.analysis import Analysis, SensorModel
from biowatch.matching.calibration import Calibration, OperatingPoint
from biowatch.matching.model import Model
from biowatch.matching.template import Template
from enrollment.users.transaction import FleetRecord

# Erasures thin a cohort. With fewer members than this it says too little, and is not used.
_SMALLEST_COHORT = 10


@dataclass(frozen=True, eq=False)
class FleetThresholds(Calibration):
    """The model's own, but for the FAR thresholds of the activities that were `measured`.

    Those go with the scores of their `cohorts`. Activities whose data cannot support the policy's
    FAR are not `suitable`, so they are not scored.
    """

    own: Calibration
    measured: Mapping[str, Calibration]
    cohorts: Mapping[str, Cohort]
    policy_far: float

    @cached_property
    def suitable(self) -> frozenset[str]:
        if self.policy_far >= self.own.lowest_far:
            return self.own.suitable
        return frozenset(
            name for name, each in self.measured.items() if self.policy_far >= each.lowest_far
        )

    def check(self, point: OperatingPoint) -> None:
        if point.kind == "far" and point.rate < self.lowest_far:
            raise InputError(
                f"Neither the model's nor the fleet's calibration can support a FAR of "
                f"{point.rate * 100:.3g}%. The lowest that they support is "
                f"{self.lowest_far * 100:.3g}% (far={self.lowest_far:g}). For less, run "
                "`biowatch fleet calibrate` once more users have enrolled."
            )
        if point.kind != "far" or point.rate >= self.own.lowest_far:
            self.own.check(point)

    def threshold(self, activity: str, point: OperatingPoint, windows: int) -> float:
        if point.kind != "far" or (measured := self.measured.get(activity)) is None:
            return self.own.threshold(activity, point, windows)
        self.check(point)
        # The model's own threshold for a lower FAR may let more of this fleet in than the fleet's
        # for a higher one. So go on from that: twice the odds against a stranger halve the rate.
        rate = max(point.rate, measured.lowest_far)
        known = measured.threshold(activity, OperatingPoint("far", rate), windows)
        return known + math.log(rate / point.rate)


@dataclass(frozen=True, eq=False, repr=False)
class FleetModel(Model):
    """A model as it scores the user with that `pseudonym`, who is left out of every cohort."""

    pseudonym: str | None = None

    def score_rows(
        self, template: Template, analysis: Analysis, rows: NDArray[np.intp]
    ) -> NDArray[np.float64]:
        if (cohort := cohort_of(analysis.model, template.activity)) is None:
            return super().score_rows(template, analysis, rows)
        profile = template.profiles[analysis.model.matcher.channels]
        vectors = analysis.features.embed(template.activity, template.mounting, rows)
        row = cohort.row_of(self.pseudonym)
        moments = cohort.moments_of(profile, row)[:, None]
        return np.asarray(cohort.scores(vectors, profile, moments, np.array([row]))[0])


def cohort_of(part: SensorModel, activity: str) -> Cohort | None:
    calibration = part.calibration
    return calibration.cohorts.get(activity) if isinstance(calibration, FleetThresholds) else None


class InForce:
    """Calibrates models for one policy. It keeps what it made of the last record that it saw."""

    def __init__(self, policy: Policy) -> None:
        self._point = policy.operating_point
        self._last: _Opened | None = None

    def model_for(
        self, model: Model, record: FleetRecord | None, device: str | None, pseudonym: str | None
    ) -> Model:
        """A fleet sees only impostors, so a policy that asks for an FRR or the EER goes without."""
        if (opened := self._open(record)) is None:
            return model
        if device == ANY_DEVICE:
            fits = [fit for fit in opened.fits if fit.group.model_id == model.id]
            device = min(fits, key=lambda fit: fit.lowest_far).group.device if fits else None
        if (model, device) not in opened.models:
            opened.models[model, device] = opened.calibrated(model, device, self._point.rate)
        calibrated = opened.models[model, device]
        if isinstance(calibrated, FleetModel) and pseudonym in opened.record.shares:
            return replace(calibrated, pseudonym=pseudonym)
        return calibrated

    def forget(self) -> None:
        """Drop the cohorts from memory."""
        self._last = None

    def _open(self, record: FleetRecord | None) -> "_Opened | None":
        if record is None or self._point.kind != "far":
            self.forget()
            return None
        if (last := self._last) is None or state_of(last.record) != state_of(record):
            last = self._last = _Opened(record)
        return last


class _Opened:
    def __init__(self, record: FleetRecord) -> None:
        self.record, fits = record, fits_from_bytes(record.data)
        self._members = cohorts_from_bytes(record.shares, fits)
        self.fits = [fit for fit in fits if len(self._members[fit.group]) >= _SMALLEST_COHORT]
        self.models: dict[tuple[Model, str | None], Model] = {}

    def calibrated(self, model: Model, device: str | None, policy_far: float) -> Model:
        parts = dict(model.sensor_models)
        for channels, part in model.sensor_models.items():
            fits = [
                fit
                for fit in self.fits
                if fit.group == Group(model.id, device, fit.group.activity, channels)
            ]
            if fits:
                parts[channels] = replace(
                    part, calibration=self._thresholds(part, fits, policy_far)
                )
        if parts == model.sensor_models:
            return model
        return FleetModel(**{**_fields_of(model), "sensor_models": parts})

    def _thresholds(self, part: SensorModel, fits: list[Fit], policy_far: float) -> FleetThresholds:
        own, measured, cohorts = part.calibration, {}, {}
        for fit in fits:
            name = fit.group.activity
            tables = {name: replace(own.activities[name], far=fit.far)}
            measured[name] = replace(own, activities=tables, lowest_far=fit.lowest_far)
            cohorts[name] = Cohort(
                part.matcher.back_ends[name], self._members[fit.group], fit.scale
            )
        lowest_far = min(own.lowest_far, *(fit.lowest_far for fit in fits))
        return FleetThresholds(
            **{**_fields_of(own), "lowest_far": lowest_far},
            own=own,
            measured=measured,
            cohorts=cohorts,
            policy_far=policy_far,
        )


def _fields_of(instance: Model | Calibration) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}
