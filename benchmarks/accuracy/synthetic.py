"""Signals that no wrist makes: noise, tones and constants."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from biowatch import Policy, Recording
from biowatch.auth.verify.decision import Outcome, decide
from biowatch.auth.verify.scoring import gate_and_score
from biowatch.evaluation.report.tables import table
from biowatch.evaluation.verification.folds import Fold
from biowatch.matching.activities import PASSIVE

_SIGNALS_PER_KIND = 100


def synthetic_signals(folds: Sequence[Fold]) -> str:
    """Each 10 s signal, with and without a gyroscope, against every test person's templates."""
    rng, policy = np.random.default_rng(0), Policy(allow_accelerometer_only=True)
    recordings = {kind: _synthetic(kind, rng) for kind in ("noise", "sine", "constant", "still")}
    attempts, scored, accepted = Counter(), Counter(), Counter()
    for fold in folds:
        wearers = {person: {} for person in fold.corpus.people}
        for activity in fold.sessions.keys() - PASSIVE:
            for session in fold.sessions[activity]:
                wearers[session.person][activity] = fold.template(activity, session)
        for kind, recording in recordings.items():
            for channels in (6, 3):
                analysis = fold.model.analyse(recording, channels=channels)
                for templates in wearers.values():
                    for item in gate_and_score(fold.model, templates, analysis, policy):
                        outcome = decide([item], analysis.model.calibration, policy).outcome
                        attempts[kind] += 1
                        scored[kind] += outcome != Outcome.INCONCLUSIVE
                        accepted[kind] += outcome == Outcome.ACCEPT
    rows = ([kind, attempts[kind], scored[kind], accepted[kind]] for kind in recordings)
    return table(["Signal", "Attempts", "Passed the gate", "Accepted"], *rows)


def _synthetic(kind: str, rng: np.random.Generator) -> Recording:
    time, windows = np.arange(500)[:, None] / 50, []
    for _ in range(_SIGNALS_PER_KIND):
        size = np.exp(rng.uniform(-2, 2.3)) * np.repeat([1, rng.uniform(0.1, 1)], 3)
        pitch_hz = np.exp(rng.uniform(-1.2, 2))
        motion = {
            "noise": rng.normal(size=(500, 6)) * size,
            "sine": np.sin(2 * np.pi * (pitch_hz * time + rng.random(6))) * size,
            "constant": np.zeros((500, 6)),
            "still": rng.normal(size=(500, 6)) * np.repeat([rng.uniform(0.02, 0.1), 0.01], 3),
        }[kind]
        up = rng.normal(size=3)
        windows.append(motion + np.append(9.81 * up / np.linalg.norm(up), [0, 0, 0]))
    signal = np.concatenate(windows)
    return Recording.from_arrays(np.arange(len(signal)) / 50, signal[:, :3], signal[:, 3:])
