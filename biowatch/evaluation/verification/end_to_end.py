"""Error rates as an app meets them: through enrolment, the gate and the verifier."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from biowatch.auth.enrol.selection import gather
from biowatch.auth.policy import Policy
from biowatch.auth.verify.decision import Outcome, decide
from biowatch.auth.verify.scoring import gate_and_score
from biowatch.evaluation.estimates import Estimate, share
from biowatch.evaluation.verification.folds import Fold
from biowatch.matching.template import Template
from biowatch.training.trials import Trials

PROBE_WINDOWS = (1, 3, 6)

# Outcomes are kept as the scores of trials.
OUTCOME_CODES = {Outcome.ACCEPT: 1, Outcome.INCONCLUSIVE: 0, Outcome.REJECT: -1}


@dataclass(frozen=True)
class ProbeRates:
    """For probes of `seconds`, against a wearer who enrolled one admitted activity.

    `accepted`, `rejected` and `inconclusive` share the wearer's own probes of it. `far` is of
    impostors who do the same activity, and `far_other_activity` of those who do another.
    `far_all_enrolled` is of any impostor probe against a wearer who enrolled every activity.
    Each FAR counts only the probes that got a decision, so abstentions do not flatter it.
    """

    seconds: int
    accepted: Estimate | None
    rejected: Estimate | None
    inconclusive: Estimate | None
    far: Estimate | None
    far_other_activity: Estimate | None
    far_all_enrolled: Estimate | None


@dataclass(frozen=True)
class EndToEnd:
    """`failure_to_enrol` is the share of admitted activities' enrolments that gave no template."""

    failure_to_enrol: Estimate | None
    probes: tuple[ProbeRates, ...]


def end_to_end(folds: Sequence[Fold], policy: Policy) -> EndToEnd:
    enrolments, people = [], len(folds[0].everybody)
    outcomes: dict[tuple[str, int], list[Trials]] = defaultdict(list)
    for fold in folds:
        wearers: dict[int, dict[str, Template]] = defaultdict(dict)
        for activity in sorted(policy.admitted(fold.probes.model.calibration) & set(fold.sessions)):
            for session in fold.sessions[activity]:
                analyses, wearer = [fold.analyse(session.enrolment)], fold.index(session)
                ready = gather(fold.model, analyses, policy, activity=activity).ready
                enrolments.append(Trials.between(wearer, wearer, np.array([len(ready)])))
                wearers[wearer] |= ready
        for wearer, templates in wearers.items():
            for _, windows, trials in _attempts(fold, wearer, templates, policy):
                outcomes["all", windows].append(trials)
            for activity, template in templates.items():
                for done, windows, trials in _attempts(fold, wearer, {activity: template}, policy):
                    outcomes["same" if done == activity else "other", windows].append(trials)
    enrolled = Trials.joined(enrolments)
    rates = [
        _rates(windows, people, *(outcomes[kind, windows] for kind in ("same", "other", "all")))
        for windows in _probe_windows(folds[0])
    ]
    return EndToEnd(share(enrolled, enrolled.score == 0, people), tuple(rates))


def _probe_windows(fold: Fold) -> list[int]:
    return sorted({*PROBE_WINDOWS, fold.plan.probe_windows})


def _attempts(
    fold: Fold, wearer: int, templates: Mapping[str, Template], policy: Policy
) -> Iterator[tuple[str, int, Trials]]:
    """The outcome of every run of windows of each test person and activity."""
    evidence = gate_and_score(fold.model, templates, fold.probes, policy)
    calibration = fold.probes.model.calibration
    for activity, sessions in fold.sessions.items():
        for session in sessions:
            own = [evidence[row] for row in fold.probes_of(session)]
            if activity not in templates and all(item.score is None for item in own):
                continue
            for windows in _probe_windows(fold):
                runs = (own[start : start + windows] for start in range(len(own) - windows + 1))
                codes = np.array(
                    [OUTCOME_CODES[decide(run, calibration, policy).outcome] for run in runs]
                )
                yield activity, windows, Trials.between(wearer, fold.index(session), codes)


def _rates(
    windows: int, people: int, same: list[Trials], other: list[Trials], everything: list[Trials]
) -> ProbeRates:
    genuine = Trials.joined(same).genuine

    def own(outcome: Outcome) -> Estimate | None:
        return share(genuine, genuine.score == OUTCOME_CODES[outcome], people)

    def far(parts: list[Trials]) -> Estimate | None:
        impostor = Trials.joined(parts).impostor
        decided = impostor.where(impostor.score != OUTCOME_CODES[Outcome.INCONCLUSIVE])
        return share(decided, decided.score == OUTCOME_CODES[Outcome.ACCEPT], people)

    return ProbeRates(
        windows * 10,
        own(Outcome.ACCEPT),
        own(Outcome.REJECT),
        own(Outcome.INCONCLUSIVE),
        far(same),
        far(other),
        far(everything),
    )
