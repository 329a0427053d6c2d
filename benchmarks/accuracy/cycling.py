"""The bundled model on another device, other days and an activity that it does not know."""

from collections import Counter
from pathlib import Path

import numpy as np

from biowatch import Policy, Recording, load_model
from biowatch.auth.enrol.selection import gather
from biowatch.auth.verify.decision import Outcome, decide
from biowatch.auth.verify.scoring import gate_and_score
from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.published.hongn import load_hongn
from biowatch.evaluation.estimates import mean_eer, share
from biowatch.evaluation.report.tables import table
from biowatch.evaluation.run import evaluate
from biowatch.evaluation.verification.folds import Fold
from biowatch.evaluation.verification.ungated import by_activity, compare
from biowatch.matching.activities import PASSIVE, UNKNOWN
from biowatch.matching.model import ENROLMENT_HOP_S
from biowatch.training.corpus import Corpus, split_people
from biowatch.training.trials import Plan, Trials

# The riders rest for the first minutes.
_RIDING_FROM_S = 300


def study(folder: Path) -> str:
    model, policy, days = load_model(), Policy(), _days(folder)
    everybody = sorted(days)
    people = [person for person in everybody if len(days[person]) == 2]
    probes = [model.analyse(days[person]["anaerobic"].slice(_RIDING_FROM_S)) for person in people]
    calibration = probes[0].model.calibration
    outcomes, enrolled, nearest = [], 0, _nearest_activity(probes)
    for owner, person in enumerate(people):
        first_day = days[person]["aerobic"]
        templates = gather(model, [model.analyse(first_day, hop_s=ENROLMENT_HOP_S)], policy).ready
        enrolled += bool(templates)
        for prober, probe in enumerate(probes):
            rows = np.arange(len(probe.windows))
            evidence = gate_and_score(model, templates, probe, policy)
            decisions = [
                decide(evidence[row : row + 3], calibration, policy) for row in rows[:-2:3]
            ]
            codes = [list(Outcome).index(decision.outcome) for decision in decisions]
            outcomes.append(Trials.between(owner, prober, np.array(codes)))
    # Cycling has no back end, so the EER borrows that of the activity it is most often given.
    rides = Corpus.of(
        LabelledRecording(person, nearest, recording.slice(_RIDING_FROM_S), day)
        for person in people
        for day, recording in days[person].items()
    )
    forced = list(compare(Fold(model, rides, people, Plan(cross_day=True)), policy.operating_point))
    abstained = Trials.joined(
        [Trials.between(i, i, probe.activities == UNKNOWN) for i, probe in enumerate(probes)]
    )
    attempts = Trials.joined(outcomes)
    # The rule that enrolment takes only steady activity was written after a look at these people.
    looked_at = np.isin(people, split_people(everybody, 3, 0)[0])
    impostor = attempts.impostor
    fresh = impostor.where(~looked_at[impostor.enrolled] & ~looked_at[impostor.probed])

    def accepts(trials: Trials) -> str:
        counts = Counter(list(Outcome)[int(code)] for code in trials.score)
        rate = share(trials, trials.score == list(Outcome).index(Outcome.ACCEPT), len(people))
        return (
            f"{rate}: {counts[Outcome.ACCEPT]} accepted and {counts[Outcome.REJECT]} rejected "
            f"of {len(trials)}"
        )

    return table(
        [f"{len(people)} riders", "Result"],
        [f"Cross-day EER as {nearest}", mean_eer(by_activity(forced).values(), len(people))],
        ["Windows abstained on", share(abstained, abstained.score > 0, len(people))],
        ["Riders enrolled from the whole first day", enrolled],
        ["Own 30 s probes accepted", accepts(attempts.genuine)],
        ["FAR of 30 s probes", accepts(impostor)],
        [f"FAR among the {(~looked_at).sum()} who shaped no rule", accepts(fresh)],
    )


def retrained(folder: Path, **options: object) -> str:
    """The cross-day protocol with fold models that learned cycling, from 3 minutes of each day."""
    rides = [
        LabelledRecording(person, "cycling", ride.slice(_RIDING_FROM_S, _RIDING_FROM_S + 180), day)
        for person, days in _days(folder).items()
        for day, ride in days.items()
        if len(days) == 2
    ]
    return str(evaluate(rides, protocol="cross-day", steps_per_person=25, **options))


def _days(folder: Path) -> dict[str, dict[str, Recording]]:
    days = {}
    for item in sorted(load_hongn(folder), key=lambda item: item.recording.duration_s):
        # A warning marks a faulty band. Of a session in two halves, the longer is kept.
        if not item.recording.report.warnings:
            days.setdefault(item.person, {})[item.day] = item.recording
    return days


def _nearest_activity(probes: list) -> str:
    labels = Counter(np.concatenate([probe.features.activity for probe in probes]).tolist())
    return next(name for name, _ in labels.most_common() if name not in PASSIVE)
