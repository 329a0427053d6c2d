"""Pair a model with the gate that an app asks for."""

import os
import warnings
from importlib import import_module

from biowatch.errors import UncalibratedGateWarning
from biowatch.matching.gate.external import GATE_SETTING, Gate
from biowatch.matching.model import Model

GateArgument = Gate | str | os.PathLike[str] | None


def gated(model: Model, gate: GateArgument) -> Model:
    """`model` behind `gate`, with a warning if its thresholds were measured behind another."""
    # The recognisers build on training, far above this package, and are slow to import.
    chosen = (
        import_module("biowatch.har").load(gate) if isinstance(gate, str | os.PathLike) else gate
    )
    paired = model.with_gate(chosen)
    calibrated_with, used = model.provenance.settings.get(GATE_SETTING), chosen and chosen.id
    if calibrated_with != used:
        before, now = (
            f"gate {each}" if each else "its own gate" for each in (calibrated_with, used)
        )
        remedy = "Run `biowatch calibrate` with this gate" if used else "Give that gate"
        warnings.warn(
            f"The model was calibrated with {before}, not {now}, so the error rates may differ "
            f"from the policy's. {remedy}.",
            UncalibratedGateWarning,
            stacklevel=3,
        )
    return paired
