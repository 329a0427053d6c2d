"""How soon a takeover loses a monitor's trust, and how often the monitor troubles the wearer."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, pairwise

import numpy as np
from scipy.stats import gamma

from biowatch.auth.monitor.detector import State
from biowatch.auth.policy import Policy
from biowatch.errors import InputError
from biowatch.evaluation.estimates import Estimate
from biowatch.evaluation.monitor.run import Run
from biowatch.evaluation.monitor.streams import Pairing, Streams
from biowatch.preprocessing.resampling import WINDOW_S
from biowatch.training.trials import Trials

# A takeover may begin just after a window does, and then only five of its own end within 60 s.
TAKEOVER_WINDOWS = 5
LINGERING_WINDOWS = 20
GENUINE_WINDOWS = 30
_WINDOWS_PER_HOUR = 3600 / WINDOW_S
# Multiples of the policy's own sensitivity.
_SENSITIVITIES = (0.5, 1.0, 2.0, 4.0)
_FALSE_ALARMS_PER_HOUR = (0.1, 0.3, 1.0, 3.0)


@dataclass(frozen=True)
class TradeOff:
    """At a `sensitivity` and a number of false alarms an hour that was `asked` for.

    `takeovers_flagged` lose trust within 60 s of stream, and `genuine_flagged` are the wearers with
    an alarm in their first five minutes. `false_alarms` and the wearers' `losses` of trust, with or
    without an alarm, are per hour of scored motion.
    """

    sensitivity: float
    asked: float
    takeovers_flagged: Estimate
    genuine_flagged: Estimate
    false_alarms: Estimate
    losses: Estimate


@dataclass(frozen=True)
class ContinuousResult:
    """The figures at the policy, and over its sensitivity (`curve`) and its `alarm_rates`.

    docs/monitoring.md defines each. `genuine_hours` is the wearers' scored motion.
    """

    people: int
    enrolled: float
    genuine_hours: float
    takeovers: int
    genuine_scored: Estimate
    impostors_scored: Estimate
    sensitivity: float
    takeovers_flagged: Estimate
    takeovers_lingering: Estimate | None
    genuine_flagged: Estimate
    false_alarms: Estimate
    losses: Estimate
    time_trusted: Estimate
    genuine_trusted: Estimate
    impostors_trusted: Estimate
    curve: tuple[TradeOff, ...]
    alarm_rates: tuple[TradeOff, ...]


def evaluate_continuous(
    folds: Sequence[Streams], policy: Policy, seed: int = 0
) -> ContinuousResult:
    """Run the streams of each fold's people, whom its model must never have seen."""
    pairings = [pairing for fold in folds for pairing in fold.pairings]
    sessions = _sessions(pairings, seed)
    own = [each for each in sessions if each.wearer == each.actor and _scored(each)]
    impostors = [each for each in sessions if each.wearer != each.actor]
    takeovers = [p for p in pairings if p.wearer != p.actor and len(p.windows) >= TAKEOVER_WINDOWS]
    if not own or not takeovers:
        raise InputError(
            "There is too little motion for streams. It takes two people in a fold who do the "
            "same admitted activity for about three minutes."
        )
    names = sorted({name for each in pairings for name in (each.wearer, each.actor)})
    tally = _Tally({name: number for number, name in enumerate(names)})

    def trade_off(at: Policy) -> TradeOff:
        days = [_wear(each, at) for each in own]
        return TradeOff(
            at.sensitivity,
            at.false_alarms_per_hour,
            tally.share(takeovers, lambda each: _is_caught(each, at)),
            tally.mean(own, [State.STEP_UP in states[:GENUINE_WINDOWS] for states in days]),
            tally.per_hour(own, [states.count(State.STEP_UP) for states in days]),
            tally.per_hour(own, [_losses(states) for states in days]),
        )

    chosen = trade_off(policy)
    lingering = [each for each in takeovers if _scored(each)]
    trusted = [np.mean(np.array(_wear(each, policy)) == State.TRUSTED) for each in own]
    return ContinuousResult(
        people=len(names),
        enrolled=sum(fold.enrolled for fold in folds) / sum(fold.attempts for fold in folds),
        genuine_hours=sum(map(_scored, own)) / _WINDOWS_PER_HOUR,
        takeovers=len(takeovers),
        genuine_scored=tally.share(own, lambda each: _scored(each) / len(each.windows)),
        impostors_scored=tally.share(takeovers, lambda each: _scored(each) / len(each.windows)),
        sensitivity=policy.sensitivity,
        takeovers_flagged=chosen.takeovers_flagged,
        takeovers_lingering=(
            tally.share(lingering, lambda each: _lingers(each, policy)) if lingering else None
        ),
        genuine_flagged=chosen.genuine_flagged,
        false_alarms=chosen.false_alarms,
        losses=chosen.losses,
        time_trusted=tally.mean(own, trusted),
        genuine_trusted=tally.share(own, lambda each: _gains_trust(each, policy, GENUINE_WINDOWS)),
        impostors_trusted=tally.share(impostors, lambda each: _gains_trust(each, policy, None)),
        curve=tuple(
            trade_off(replace(policy, sensitivity=policy.sensitivity * each))
            for each in _SENSITIVITIES
        ),
        alarm_rates=tuple(
            trade_off(replace(policy, false_alarms_per_hour=each))
            for each in _FALSE_ALARMS_PER_HOUR
        ),
    )


def _sessions(pairings: Iterable[Pairing], seed: int) -> list[Pairing]:
    """All of an actor's activities against one wearer, end to end in a random order."""
    rng, grouped = random.Random(seed), defaultdict(list)
    for pairing in pairings:
        grouped[pairing.wearer, pairing.actor].append(pairing)
    orders = (rng.sample(parts, len(parts)) for parts in grouped.values())
    return [replace(o[0], windows=[each for part in o for each in part.windows]) for o in orders]


def _scored(pairing: Pairing) -> int:
    return sum(each.score is not None for each in pairing.windows)


def _wear(session: Pairing, policy: Policy) -> list[State]:
    """The state after each window, for a wearer who logs in and answers every alarm."""
    run, states = Run(session.calibration, policy, confirmed=True), []
    for evidence in session.windows:
        states.append(run.take(evidence))
        if states[-1] == State.STEP_UP:
            run.confirm()
    return states


def _losses(states: Sequence[State]) -> int:
    steps = pairwise([State.TRUSTED, *states])
    return sum(before != State.PENDING and after != State.TRUSTED for before, after in steps)


def _is_caught(takeover: Pairing, policy: Policy) -> bool:
    run = Run(takeover.calibration, policy, confirmed=True)
    return any(run.take(each) != State.TRUSTED for each in takeover.windows[:TAKEOVER_WINDOWS])


def _lingers(takeover: Pairing, policy: Policy) -> bool:
    """Motion that is too short starts again from its beginning."""
    run, windows = Run(takeover.calibration, policy, confirmed=True), cycle(takeover.windows)
    state, scored = State.TRUSTED, 0
    while scored < LINGERING_WINDOWS and state != State.STEP_UP:
        state = run.take(evidence := next(windows))
        scored += evidence.score is not None
    return state == State.TRUSTED


def _gains_trust(session: Pairing, policy: Policy, windows: int | None) -> bool:
    run = Run(session.calibration, policy, confirmed=False)
    for evidence in session.windows[:windows]:
        if (state := run.take(evidence)) == State.TRUSTED:
            return True
        if state == State.STEP_UP:
            run.reopen()
    return False


@dataclass(frozen=True)
class _Tally:
    """Estimates with intervals from resampling the people, who have these `numbers`."""

    numbers: dict[str, int]

    def share(self, pairings: Sequence[Pairing], test: Callable[[Pairing], float]) -> Estimate:
        return self.mean(pairings, [test(each) for each in pairings])

    def mean(self, pairings: Sequence[Pairing], values: Sequence[float]) -> Estimate:
        pairs = [(self.numbers[each.wearer], self.numbers[each.actor]) for each in pairings]
        wearers, actors = np.array(pairs).T
        trials = Trials(np.array(values, dtype=np.float64), wearers, actors)
        return Estimate.mean(trials, len(self.numbers))

    def per_hour(self, sessions: Sequence[Pairing], counts: Sequence[int]) -> Estimate:
        """Resampling cannot show what a few hours missed, so Poisson's bound may widen it."""
        hours = np.array([_scored(each) for each in sessions]) / _WINDOWS_PER_HOUR
        rate = Estimate.of(lambda w: float(w @ np.array(counts) / (w @ hours)), len(sessions))
        poisson = float(gamma.ppf(0.975, sum(counts) + 1) / hours.sum())
        return replace(rate, high=max(rate.high, poisson))
