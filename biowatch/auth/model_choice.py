"""The model and the gate that an app asks for."""

import os
import warnings
from pathlib import Path

from biowatch.errors import UncalibratedGateWarning
from biowatch.matching.bundle import load_model
from biowatch.matching.gate.external import GATE_SETTING, Gate
from biowatch.matching.model import Model

ModelArgument = Model | str | os.PathLike[str] | None
GateArgument = Gate | str | os.PathLike[str] | None


def chosen_model(model: ModelArgument, gate: GateArgument) -> Model:
    """`model` behind `gate`, with a warning if its thresholds were measured behind another."""
    if not isinstance(model, Model):
        model = load_model(None if model is None else Path(model))
    if isinstance(gate, str | os.PathLike):
        from biowatch.har import load  # The recognisers are slow to import.

        gate = load(os.fspath(gate))
    paired = model.with_gate(gate)
    calibrated_with, used = model.provenance.settings.get(GATE_SETTING), gate and gate.id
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
