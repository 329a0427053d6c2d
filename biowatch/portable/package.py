"""Write everything that a phone needs to score and decide. docs/export.md has the format."""

import json
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np
from safetensors.numpy import save

from biowatch.auth.policy import Policy
from biowatch.auth.verify.scoring import margin_scale
from biowatch.errors import InputError
from biowatch.matching.analysis import SensorModel
from biowatch.matching.calibration import WINDOW_COUNTS
from biowatch.matching.fusion import (
    ENDING_MARGIN,
    ENDING_WINDOWS,
    LATER_PART_MARGIN,
    STRAY_SHARE,
    WINDOW_MARGIN,
)
from biowatch.matching.gate.external import GATE_SETTING
from biowatch.matching.gate.familiarity import MIN_PROBABILITY, confusable
from biowatch.matching.gate.routing import MIN_CANDIDATE_PROBABILITY
from biowatch.matching.matcher import Matcher
from biowatch.matching.model import Model
from biowatch.portable.vectors import check_cases
from biowatch.portable.window_graph import GRAPH_FAULTS, window_graph
from biowatch.preprocessing.placement import MATRICES, PLACEMENTS
from biowatch.saved_folder import check_writable

EXPORT_VERSION = 2


def export_model(model: Model, policy: Policy, channels: int, folder: Path) -> list[str]:
    """Write the part of `model` for that many axes, and return the files' names."""
    if model.provenance.settings.get(GATE_SETTING):
        raise InputError(
            "This model was calibrated behind another gate, which cannot be exported. "
            "Calibrate it without --gate."
        )
    part = model.for_channels(channels)
    policy.check(part.calibration)
    check_writable(folder)
    if folder.is_dir() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty. Choose a new folder.")
    vectors, template = check_cases(model, policy, part.matcher.channels)
    files = {
        "window.onnx": window_graph(part.matcher),
        "back-ends.safetensors": _back_ends(part.matcher),
        "rules.json": json.dumps(_rules(model.id, part, policy), indent=1).encode(),
        "test-vectors.json": json.dumps(vectors).encode(),
        "test-template.safetensors": template.to_bytes(),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return list(files)


def _back_ends(matcher: Matcher) -> bytes:
    arrays = {}
    for activity, back_end in matcher.back_ends.items():
        for name in (field.name for field in fields(back_end)):
            key = name if name == "whitener" else f"{activity}.{name}"
            arrays[key] = np.array(getattr(back_end, name), dtype=np.float32, order="C")
    return save(arrays)


def _rules(model_id: str, part: SensorModel, policy: Policy) -> dict[str, object]:
    matcher, calibration = part.matcher, part.calibration
    mountings = MATRICES[:, : matcher.channels, : matcher.channels]
    point, admitted = policy.operating_point, policy.admitted(calibration)
    return {
        # A port that was written for version 1 can still follow a bundle of format 1.
        "version": 1 if matcher.finder is None else EXPORT_VERSION,
        "model_id": model_id,
        "axes": matcher.channels,
        "operating_point": asdict(point),
        "activities": matcher.activities,
        "faults": [fault.name.lower() for fault in GRAPH_FAULTS],
        "placement_signs": mountings[:PLACEMENTS].sum(axis=2).tolist(),
        "mountings": mountings.astype(int).tolist(),
        "confusable": confusable(matcher.activities).astype(int).tolist(),
        "min_probability": MIN_PROBABILITY,
        "min_candidate_probability": MIN_CANDIDATE_PROBABILITY,
        "otherness_limit": calibration.outlier_limit,
        "stray_share": STRAY_SHARE,
        "later_part_margin": LATER_PART_MARGIN,
        "ending_margin": ENDING_MARGIN,
        "ending_windows": ENDING_WINDOWS,
        "window_margin": WINDOW_MARGIN,
        "correlation": calibration.correlation,
        "window_counts": WINDOW_COUNTS,
        "calibration": {
            name: {
                "admitted": name in admitted,
                "strangeness_limit": own.distance_limit,
                "closest_count": matcher.back_ends[name].closest_count,
                "slope": own.slope,
                "offset": own.offset,
                "margin_scale": margin_scale(calibration, name),
                "thresholds": [calibration.threshold(name, point, n) for n in WINDOW_COUNTS],
            }
            for name, own in calibration.activities.items()
        },
    }
