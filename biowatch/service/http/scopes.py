"""What an API key may do. It needs nothing from the `server` extra."""

from enum import StrEnum


class Scope(StrEnum):
    ADMINISTER = "administer"
    ENROL = "enrol"
    CONFIRM = "confirm"
    VERIFY = "verify"
    METRICS = "metrics"
