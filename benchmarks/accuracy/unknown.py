"""Motion that the model was not trained on: left-out activities, noise and tones."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from biowatch import Policy, Recording
from biowatch.auth.enrol.selection import gather
from biowatch.auth.verify.decision import Outcome, decide
from biowatch.auth.verify.scoring import gate_and_score
from biowatch.evaluation.report.tables import table
from biowatch.evaluation.verification.folds import Fold
from biowatch.matching.activities import PASSIVE, UNKNOWN
from biowatch.matching.analysis import SensorModel
from biowatch.matching.model import Model
from biowatch.training.calibration import HeldOut, calibrate
from biowatch.training.recipe import DEFAULT_MAX_EER, Trainer
from biowatch.training.trials import sessions

# Activities that resemble each other are never left out together.
_GROUPS = (
    ("walking", "soup", "clapping", "writing"),
    ("jogging", "chips", "typing", "kicking"),
    ("stairs", "pasta", "catch", "teeth"),
    ("drinking", "dribbling"),
    ("sandwich", "folding"),
)
_STEPS_PER_PERSON = 80
_SIGNALS_PER_KIND = 250


def left_out_activities(folds: Sequence[Fold], trainer: Trainer) -> str:
    """Retrain on three folds without a group of activities, and test on the first fold.

    The gate's limits are set on the test people's other activities, as calibration would set them.
    """
    test, rows, policy = folds[0].corpus, [], Policy(far=0.02)
    settings = replace(trainer.settings, steps_per_person=_STEPS_PER_PERSON)
    for group in _GROUPS:
        known = trainer.corpus.where(~np.isin(trainer.corpus.activity, group))
        people = known.without(test.people).people
        matcher = Trainer(known, settings, trainer.workspace).fit(people).matchers[6]
        held_out = [HeldOut(matcher, known.only(test.people))]
        part = SensorModel(matcher, calibrate(held_out, test.people, DEFAULT_MAX_EER))
        model = Model(
            "left-out", {**folds[0].model.sensor_models, 6: part}, folds[0].model.provenance
        )
        fold = Fold(model, test, test.people)
        for activity in group:
            analysis = fold.analyse(np.flatnonzero((test.activity == activity) & test.disjoint))
            named = Counter(analysis.activities[analysis.activities != UNKNOWN].tolist())
            found = sessions(test, activity)
            wearers = [gather(model, [fold.analyse(s.enrolment)], policy).ready for s in found]
            probes, outcomes = [fold.analyse(session.probes[:3]) for session in found], Counter()
            for owner, templates in enumerate(wearers):
                for probe in probes[:owner] + probes[owner + 1 :]:
                    evidence = gate_and_score(model, templates, probe, policy)
                    outcomes[decide(evidence, part.calibration, policy).outcome] += 1
            rows.append(
                [
                    activity,
                    f"{(analysis.activities == UNKNOWN).mean():.0%}",
                    named.most_common(1)[0][0] if named else None,
                    f"{sum(map(bool, wearers))} of {len(wearers)}",
                    f"{outcomes[Outcome.ACCEPT]} of {outcomes.total()}",
                ]
            )
    header = ["Left out", "Abstained on", "Else mostly", "Enrolled anyway", "Impostors accepted"]
    return table(header, *sorted(rows))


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
