"""An activity recogniser that stands in for a bundle's own."""

from typing import Protocol, runtime_checkable

import numpy as np

from biowatch.errors import InputError, ModelError
from biowatch.features.motion import Floats

# The entry in a model's settings that names the gate which its thresholds were measured with.
GATE_SETTING = "gate"


@runtime_checkable
class Gate(Protocol):
    """`id` names its weights, and `channels` is the number of axes that it needs: 3 or 6."""

    @property
    def id(self) -> str: ...

    @property
    def activities(self) -> tuple[str, ...]: ...

    @property
    def channels(self) -> int: ...

    def window_probabilities(self, signal: Floats) -> Floats:
        """Probabilities (n, activities) of 10 s windows (n, 200, 3 or 6), at 20 Hz in SI units."""


def check_gate(gate: Gate, activities: tuple[str, ...], channels: int) -> None:
    """Refuse a gate that could never serve a model of these `activities` and `channels`."""
    if not isinstance(gate, Gate):
        raise InputError("gate must be a recogniser from `biowatch har train`, or its path.")
    if not set(gate.activities) & set(activities):
        raise InputError(
            f"The gate knows {', '.join(gate.activities)}, and the model none of those. Train it "
            f"on some of: {', '.join(activities)}."
        )
    if gate.channels > channels:
        raise InputError(
            "The gate needs a gyroscope, which the model does not use. Train it on acceleration."
        )


def gate_probabilities(gate: Gate, signal: Floats, activities: tuple[str, ...]) -> Floats:
    """The gate's probabilities of a model's `activities`.

    What it gives to other activities is dropped, and so is a row that holds no probabilities.
    Such windows then count as unfamiliar.
    """
    own = np.asarray(gate.window_probabilities(signal), dtype=np.float32)
    if own.shape != (len(signal), len(gate.activities)):
        raise ModelError("The gate must give one probability for each window and activity.")
    valid = (own >= 0).all(axis=1) & (own.sum(axis=1) <= 1.01)
    same_name = np.equal.outer(np.array(gate.activities), np.array(activities))
    return np.asarray(np.where(valid[:, None], own, 0) @ same_name, dtype=np.float32)
