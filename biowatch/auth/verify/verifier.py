"""One verification from top to bottom: windows, gate, score, decide, record."""

from collections.abc import Iterable
from dataclasses import replace

from biowatch.auth.lockout import Lockout
from biowatch.auth.policy import Policy
from biowatch.auth.store.registry import Registry
from biowatch.auth.templates import INCOMPLETE, Templates, channels_of, ready
from biowatch.auth.verify.decision import Decision, Outcome, decide
from biowatch.auth.verify.placement import with_placement
from biowatch.auth.verify.probe import Probe
from biowatch.auth.verify.record import record
from biowatch.auth.verify.scoring import as_enrolled, gate_windows, score_windows
from biowatch.causes import Cause, Reason
from biowatch.errors import InputError, ModelError
from biowatch.matching.model import Model
from biowatch.preprocessing.windows import Windows
from biowatch.recording import Recording

# Bounds the memory that analyses take, however long the list.
_PROBES_PER_BATCH = 256
_INCOMPLETE = Reason(Cause.ENROLMENT_INCOMPLETE, INCOMPLETE)


def verify(registry: Registry, user: str, probe: Probe, policy: Policy) -> Decision:
    # Only the last step is a transaction, because on SQLite one holds up all other users. So if
    # the enrolment changes before that step, the probe is scored again.
    while True:
        wearer = registry.read(user)
        if not (templates := ready(wearer.adapted())):
            return _unscored(_INCOMPLETE, wearer.lockout(), registry.now_s())
        decision, scored = judge(wearer.model, templates, probe, policy)
        if scored is None:
            return _unscored(probe.no_window, wearer.lockout(), registry.now_s())
        with registry.hold(user) as held:
            if held.has_same_templates(wearer):
                return record(held, decision, scored, policy, registry.now_s())


def judge(
    model: Model, templates: Templates, probe: Probe, policy: Policy
) -> tuple[Decision, Windows | None]:
    """The decision before lockout and replay, and the scored windows if the probe has any."""
    channels = channels_of(templates)
    policy.check_wearer(model, channels)
    if (analysis := probe.analyse(model, channels, policy)) is None:
        return Decision.of(Outcome.INCONCLUSIVE, probe.no_window), None
    analysis, chosen = as_enrolled(analysis, templates)
    routing = gate_windows(analysis, channels, chosen, policy)
    evidence = score_windows(model, chosen, analysis, routing)
    decision = decide(probe.in_time(analysis, evidence), analysis.model.calibration, policy)
    if decision.cause == Cause.MISMATCH:
        why = with_placement(Reason(decision.cause, decision.reason), chosen, analysis, evidence)
        decision = replace(decision, reason=why.text, cause=why.cause)
    return decision, analysis.windows.where(routing.admits)


def verify_many(
    registry: Registry, pairs: Iterable[tuple[str, Recording]], policy: Policy
) -> list[Decision]:
    """`verify` each pair in order, with the model's work done for many of them at once."""
    try:
        listed = [(user, recording) for user, recording in pairs]
    except (TypeError, ValueError):
        raise InputError("Give a list of (user, recording) pairs, or a dict's items().") from None
    waiting = []
    for index, (user, recording) in enumerate(listed):
        try:
            wearer = registry.read(user)
            waiting.append((user, Probe(recording), wearer.require_enrolled(), wearer.model))
        except (InputError, ModelError) as error:
            raise type(error)(f"The pair at index {index}: {error}") from None
    decisions: list[Decision] = []
    while waiting:
        batch, waiting = waiting[:_PROBES_PER_BATCH], waiting[_PROBES_PER_BATCH:]
        for model in {model for *_, model in batch}:
            own = [(probe, enrolled) for _, probe, enrolled, used in batch if used is model]
            Probe.analyse_together(own, model)
        decisions += [verify(registry, user, probe, policy) for user, probe, *_ in batch]
    return decisions


def _unscored(reason: Reason, lockout: Lockout, now_s: float) -> Decision:
    """With no window or no template there is nothing to count, and so no transaction."""
    if lockout.remaining_s(now_s):
        return Decision.locked(lockout, now_s)
    return Decision.of(Outcome.INCONCLUSIVE, reason)
