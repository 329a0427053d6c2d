"""The options of an evaluation, checked before any data is read."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

from biowatch.auth.policy import Policy
from biowatch.closed_set.windows import sensor_set
from biowatch.errors import InputError
from biowatch.evaluation.identification.grid import MATCHER_SENSORS
from biowatch.evaluation.identification.splits import BY_TIME, TEN_FOLD
from biowatch.evaluation.workers import Workers
from biowatch.training.encoder import STEPS_PER_PERSON, TrainingSettings
from biowatch.training.trials import USUAL_PLAN, Plan

UNSEEN, CROSS_DAY, CROSS_STUDY = "unseen", "cross-day", "cross-study"
PROTOCOLS = (UNSEEN, CROSS_DAY, CROSS_STUDY, BY_TIME, TEN_FOLD)

_VERIFICATION_ONLY = ("model", "force", "retrain", "far", "enrol_seconds", "probe_seconds")


@dataclass(frozen=True, kw_only=True)
class Study:
    """Each field is the option of `biowatch evaluate` with that name."""

    protocol: str = UNSEEN
    sensors: str | None = None
    activities: Sequence[str] = ()
    enrol_seconds: int = USUAL_PLAN.enrolment_s
    probe_seconds: int = USUAL_PLAN.probe_s
    far: float | None = None
    model: str | Path | None = None
    force: bool = False
    retrain: bool = False
    steps_per_person: int = STEPS_PER_PERSON
    seed: int = 0
    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.protocol not in PROTOCOLS:
            raise InputError(f"Unknown protocol {self.protocol!r}. Use: {', '.join(PROTOCOLS)}.")
        if self.sensors is not None and sensor_set(self.sensors) not in MATCHER_SENSORS:
            raise InputError(
                "biowatch's matcher takes the sensors accel or accel+gyro. For others, use "
                "`biowatch closed-set compare`."
            )
        if self.retrain and (self.model or self.force):
            raise InputError("--retrain trains its own models. Leave out --model and --force.")
        if self.steps_per_person < 1 or not 0 <= self.seed < 2**32:
            raise InputError("Give 1 or more steps for each person, and a seed from 0 to 2^32 - 1.")
        if self.identifies:
            self.refuse(_VERIFICATION_ONLY, f"--protocol {self.protocol}")
        # Each checks its own values.
        _ = self.plan, self.policy, self.workers

    def refuse(self, names: Sequence[str], rival: str) -> None:
        """Refuse those options, where they are given, rather than ignore them."""
        for each in fields(self):
            if each.name in names and getattr(self, each.name) != each.default:
                raise InputError(
                    f"--{each.name.replace('_', '-')} does not go with {rival}. Leave one out."
                )

    @property
    def identifies(self) -> bool:
        return self.protocol in (BY_TIME, TEN_FOLD)

    @property
    def plan(self) -> Plan:
        return Plan(self.enrol_seconds, self.probe_seconds, self.protocol == CROSS_DAY)

    @property
    def policy(self) -> Policy | None:
        return None if self.far is None else Policy(far=self.far)

    @property
    def training(self) -> TrainingSettings:
        return TrainingSettings(self.steps_per_person, self.seed)

    @property
    def workers(self) -> Workers:
        return Workers(self.jobs, self.scheduler)
