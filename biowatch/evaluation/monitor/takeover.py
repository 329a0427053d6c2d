"""How soon the monitor's detector flags a takeover, and how often it troubles the wearer."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from biowatch.auth.lockout import Lockout
from biowatch.auth.monitor.detector import Detector, State
from biowatch.auth.policy import Policy
from biowatch.auth.verify.scoring import Evidence
from biowatch.datasets.labelled import LabelledRecording
from biowatch.errors import InputError
from biowatch.evaluation.estimates import Estimate
from biowatch.evaluation.monitor.streams import Pairing, pairings
from biowatch.matching.calibration import Calibration
from biowatch.matching.model import Model
from biowatch.preprocessing.resampling import WINDOW_S
from biowatch.training.trials import Trials

GENUINE_WINDOWS = 30
TAKEOVER_WINDOWS = 6
# Multiples of the policy's own sensitivity.
_SENSITIVITIES = (0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 2.0, 3.0)
_STREAMS_PER_WEARER = 100
_STREAMS_PER_IMPOSTOR = 10


@dataclass(frozen=True)
class TradeOff:
    sensitivity: float
    takeovers_flagged: Estimate
    genuine_flagged: Estimate


@dataclass(frozen=True)
class ContinuousResult:
    """The shares at the policy, and the `curve` of the first two over its sensitivity.

    A takeover follows five genuine minutes, and must be flagged within 60 s of admitted motion.
    A genuine stream is five minutes of a new monitor. An impostor does every activity once,
    opens a new monitor after each alarm and sits out every lock.
    """

    people: int
    sensitivity: float
    takeovers_flagged: Estimate
    genuine_flagged: Estimate
    genuine_trusted: Estimate
    impostors_trusted: Estimate
    curve: tuple[TradeOff, ...]


@dataclass(frozen=True)
class _Trial:
    wearer: int
    actor: int
    calibration: Calibration
    genuine: Sequence[Evidence]
    impostor: Sequence[Evidence]


class _Run:
    """The monitor's detector and lockout, on a clock that has always outlasted any lock."""

    def __init__(self, calibration: Calibration, policy: Policy) -> None:
        self._calibration, self._policy = calibration, policy
        self.detector, self.lockout, self.time_s = Detector(), Lockout(), 0.0

    def flags(self, evidence: Evidence) -> bool:
        """Take a window, and say whether the monitor is then step_up or locked."""
        self.time_s += WINDOW_S
        before = self.lockout
        if evidence.reason:
            self.detector.abstain(evidence.reason, self.time_s, self._policy)
        else:
            self.lockout = self.detector.observe(
                evidence, self.time_s, self._calibration, self._policy, before, self.time_s
            )
        return self.detector.state == State.STEP_UP or self.lockout.revocations > before.revocations

    def confirm(self) -> None:
        self.detector.confirm(self.time_s)
        self.lockout = self.lockout.cleared()


def evaluate_continuous(
    folds: Iterable[tuple[Model, list[LabelledRecording]]], policy: Policy, seed: int = 0
) -> ContinuousResult:
    """Run seeded streams of each fold's people, whom its model must never have seen."""
    people, own, foreign = _trials(
        [list(pairings(model, recordings, policy)) for model, recordings in folds], seed
    )
    if not own or not foreign:
        raise InputError(
            "There is too little motion for five-minute streams. It takes two people in a fold, "
            "each with six or more admitted activities of about three minutes."
        )

    def share(trials: list[_Trial], test: Callable[[_Trial, Policy], bool], at: Policy) -> Estimate:
        return _share(trials, [test(trial, at) for trial in trials], people)

    policies = [replace(policy, sensitivity=policy.sensitivity * each) for each in _SENSITIVITIES]
    curve = tuple(
        TradeOff(at.sensitivity, share(foreign, _catches, at), share(own, _troubles, at))
        for at in policies
    )
    chosen = curve[_SENSITIVITIES.index(1.0)]
    return ContinuousResult(
        people=people,
        sensitivity=policy.sensitivity,
        takeovers_flagged=chosen.takeovers_flagged,
        genuine_flagged=chosen.genuine_flagged,
        genuine_trusted=share(own, lambda trial, at: _trusts(trial, trial.genuine, at), policy),
        impostors_trusted=share(foreign, lambda t, at: _trusts(t, t.impostor, at), policy),
        curve=curve,
    )


def _trials(folds: list[list[Pairing]], seed: int) -> tuple[int, list[_Trial], list[_Trial]]:
    """The number of people, the trials of wearers alone, and those with an impostor."""
    rng = np.random.default_rng(seed)
    numbers: dict[str, int] = {}
    own: list[_Trial] = []
    foreign: list[_Trial] = []
    for fold in folds:
        alone = {pairing.wearer: pairing for pairing in fold if pairing.wearer == pairing.actor}
        for pairing in (each for each in fold if each.wearer in alone):
            wearer = numbers.setdefault(pairing.wearer, len(numbers))
            actor = numbers.setdefault(pairing.actor, len(numbers))
            for _ in range(_STREAMS_PER_WEARER if wearer == actor else _STREAMS_PER_IMPOSTOR):
                genuine = alone[pairing.wearer].stream(rng)[:GENUINE_WINDOWS]
                impostor = [] if wearer == actor else pairing.stream(rng)
                trial = _Trial(wearer, actor, pairing.calibration, genuine, impostor)
                if len(genuine) == GENUINE_WINDOWS:
                    (own if wearer == actor else foreign).append(trial)
    return len(numbers), own, foreign


def _troubles(trial: _Trial, policy: Policy) -> bool:
    return any(map(_Run(trial.calibration, policy).flags, trial.genuine))


def _catches(trial: _Trial, policy: Policy) -> bool:
    run = _Run(trial.calibration, policy)
    for evidence in trial.genuine:
        # The wearer answers a false alarm, so that it is not credited as a detection.
        if run.flags(evidence):
            run.confirm()
    admitted = [evidence for evidence in trial.impostor if evidence.score is not None]
    return any(
        run.flags(e) or run.detector.state != State.TRUSTED for e in admitted[:TAKEOVER_WINDOWS]
    )


def _trusts(trial: _Trial, stream: Sequence[Evidence], policy: Policy) -> bool:
    run = _Run(trial.calibration, policy)
    for evidence in stream:
        if run.flags(evidence):
            run.detector = Detector()
        if run.detector.state == State.TRUSTED:
            return True
    return False


def _share(trials: Sequence[_Trial], outcomes: Sequence[bool], people: int) -> Estimate:
    wearers, actors = np.array([(trial.wearer, trial.actor) for trial in trials]).T
    return Estimate.mean(Trials(np.array(outcomes, dtype=np.float64), wearers, actors), people)
