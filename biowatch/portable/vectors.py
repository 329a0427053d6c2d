"""Simulated windows and what the SDK makes of them, against which a port can be checked."""

from dataclasses import replace

import numpy as np

from biowatch.auth.policy import Policy
from biowatch.auth.verify.decision import decide
from biowatch.auth.verify.scoring import gate_and_score
from biowatch.datasets import simulator
from biowatch.matching.analysis import Analysis
from biowatch.matching.model import ENROLMENT_HOP_S, Model
from biowatch.matching.template import Template
from biowatch.preprocessing.placement import MATRICES, moved

_WEARER, _STRANGER = 1, 2
# Its matrix is not its own transpose, so a port that skips or transposes the mounting fails.
_MOUNTING = 24


def check_cases(model: Model, policy: Policy, channels: int) -> tuple[dict[str, object], Template]:
    """The test vectors, and the simulated wearer's template that they are scored against."""

    def analyse(person: int, motion: str, seconds: float, take: int, hop_s: float = 10) -> Analysis:
        recording = simulator.simulate(person, motion, seconds, take=take)
        if model.for_channels(channels).matcher.finder is not None:
            assert recording.gyro is not None, "Simulated motion has six axes."
            turned = np.hstack([recording.accel, recording.gyro]) @ MATRICES[_MOUNTING]
            recording = replace(recording, accel=turned[:, :3], gyro=turned[:, 3:])
        found = model.analyse(recording, channels=channels, hop_s=hop_s)
        assert found is not None, "Simulated motion has no gaps."
        return found

    admitted = policy.admitted(model.for_channels(channels).calibration)
    # A model of other activities abstains on all of these, and its numbers still check a port.
    motion = max(simulator.activities(), key=lambda name: (name in admitted, name))
    activity = motion if motion in admitted else min(admitted)
    enrolment = analyse(_WEARER, motion, 60, 0, ENROLMENT_HOP_S)
    template = model.template_of(enrolment, activity, np.arange(len(enrolment.windows)))
    probes = {
        "the wearer, 30 s": analyse(_WEARER, motion, 30, 1),
        "the wearer, 10 s": analyse(_WEARER, motion, 10, 2),
        "a stranger": analyse(_STRANGER, motion, 20, 0),
        "a still wrist": analyse(_WEARER, "still", 10, 0),
    }
    cases = [
        {"name": name} | _case(model, template, probe, policy) for name, probe in probes.items()
    ]
    return {"motion": "simulated", "cases": cases}, template


def _case(model: Model, template: Template, probe: Analysis, policy: Policy) -> dict[str, object]:
    evidence = gate_and_score(model, {template.activity: template}, probe, policy)
    decision = decide(evidence, probe.model.calibration, policy)
    probe = probe.mounted(template.mounting)
    read = int(probe.features.mounting[0])
    _, features = probe.model.matcher.encoder.describe(moved(probe.windows.signal, read))
    return {
        "window": probe.windows.signal.tolist(),
        "mounting": read,
        "probabilities": probe.features.probabilities.tolist(),
        "otherness": probe.features.outlier_log_odds.tolist(),
        "features": features.tolist(),
        "window_scores": [item.score for item in evidence],
        "outcome": decision.outcome,
        "score": decision.score,
        "threshold": decision.threshold,
    }
