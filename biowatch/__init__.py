"""Tell from smartwatch motion whether the wearer is the person who enrolled.

Start at `auth/authenticator.py`. docs/architecture.md says what lives where.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from biowatch.causes import Cause
from biowatch.errors import (
    BiowatchError,
    InputError,
    ModelError,
    StorageError,
    UncalibratedGateWarning,
    UnknownUserError,
)

if TYPE_CHECKING:
    from biowatch.auth.authenticator import Authenticator
    from biowatch.auth.enrol.status import Enrolment
    from biowatch.auth.identify.ranking import Identification
    from biowatch.auth.monitor.detector import State
    from biowatch.auth.monitor.session import Monitor, MonitorStatus
    from biowatch.auth.policy import Policy
    from biowatch.auth.verify.decision import Decision, Outcome
    from biowatch.matching.bundle import load_model
    from biowatch.matching.model import Model, Recognition
    from biowatch.matching.template import Template
    from biowatch.readers import read
    from biowatch.recording import Recording

# ONNX Runtime reads this when it is imported. Otherwise it reports its use to its maker.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__all__ = [
    "Authenticator",
    "BiowatchError",
    "Cause",
    "Decision",
    "Enrolment",
    "Identification",
    "InputError",
    "Model",
    "ModelError",
    "Monitor",
    "MonitorStatus",
    "Outcome",
    "Policy",
    "Recognition",
    "Recording",
    "State",
    "StorageError",
    "Template",
    "UncalibratedGateWarning",
    "UnknownUserError",
    "load_model",
    "read",
]

# Imported on first use, so that a command loads only the libraries that it needs.
_HOMES = {
    "Authenticator": "auth.authenticator",
    "Decision": "auth.verify.decision",
    "Enrolment": "auth.enrol.status",
    "Identification": "auth.identify.ranking",
    "Model": "matching.model",
    "Monitor": "auth.monitor.session",
    "MonitorStatus": "auth.monitor.session",
    "Outcome": "auth.verify.decision",
    "Policy": "auth.policy",
    "Recognition": "matching.model",
    "Recording": "recording",
    "State": "auth.monitor.detector",
    "Template": "matching.template",
    "load_model": "matching.bundle",
    "read": "readers",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'biowatch' has no attribute {name!r}")
        return getattr(import_module(f"biowatch.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
