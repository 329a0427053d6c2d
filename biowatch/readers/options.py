"""What a caller may state about a source, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from biowatch.errors import InputError
from biowatch.readers.unit_names import unit_factor

ACCEL_ROLES, GYRO_ROLES = ("ax", "ay", "az"), ("gx", "gy", "gz")
_ROLES = ("time", *ACCEL_ROLES, *GYRO_ROLES, "gyro_time")


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read`, which documents them."""

    columns: Mapping[str, str | int]
    time_unit: str | None
    accel_unit: str | None
    gyro_unit: str | None
    sign: str | None
    rate_hz: float | None
    skip_invalid: bool
    where: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for quantity, unit, choices in (
            ("time", self.time_unit, "s, ms, us, ns, min, h, d or ticks such as 10ms"),
            ("accel", self.accel_unit, "m/s2, g, mg or counts such as 1/4096g"),
            ("gyro", self.gyro_unit, "rad/s, deg/s, mdps or counts such as 1/131dps"),
        ):
            if unit is not None and unit_factor(quantity, str(unit)) is None:
                raise InputError(f"Unknown {quantity} unit {unit!r}. Use {choices}.")
        if self.sign not in (None, "android", "apple"):
            raise InputError(f"Unknown sign {self.sign!r}. Use android or apple.")
        if self.rate_hz is not None and not 0.1 <= self.rate_hz <= 100_000:
            raise InputError(f"{self.rate_hz} is not a sampling rate. Give it in Hz, such as 50.")
        if not isinstance(self.columns, Mapping) or not set(self.columns) <= set(_ROLES):
            raise InputError(f"Map columns to these roles only: {', '.join(_ROLES)}.")
        if not isinstance(self.where, Mapping):
            raise InputError('Give where as a mapping of columns to values: {"device_id": "7"}.')
        for roles in (ACCEL_ROLES, GYRO_ROLES):
            if 0 < sum(role in self.columns for role in roles) < 3:
                raise InputError(f"Name the columns of all of {', '.join(roles)}, or of none.")
