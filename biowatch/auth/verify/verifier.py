"""One verification: the judgement, then the lockout and the replay guard in one transaction."""

from dataclasses import replace

from biowatch.auth.policy import Policy
from biowatch.auth.replay.freshness import REPLAYED, remembering, repeats
from biowatch.auth.store.registry import Registry
from biowatch.auth.store.wearer import HeldWearer
from biowatch.auth.verify.decision import Decision, Outcome
from biowatch.auth.verify.probe import Judgement, Probe


def attempt(registry: Registry, user: str, probe: Probe, policy: Policy) -> Decision:
    # Scoring comes before the transaction, because on SQLite that holds up all other users.
    seen = registry.read(user)
    judgement = probe.judge(seen.model, seen.adapted(), policy)
    if judgement.scored is None:
        lockout, now_s = seen.lockout(), registry.now_s()
        locked = Decision(Outcome.LOCKED, lockout.describe(now_s))
        return locked if lockout.remaining_s(now_s) else judgement.decision
    with registry.hold(user) as wearer:
        if not wearer.has_same_templates(seen):
            judgement = probe.judge(wearer.model, wearer.adapted(), policy)
        decision = _settle(wearer, judgement, policy, registry.now_s())
        wearer.records.record(
            "verified",
            outcome=str(decision.outcome),
            windows=decision.windows,
            replay=decision.reason.startswith(REPLAYED),
        )
    return decision


def _settle(wearer: HeldWearer, judgement: Judgement, policy: Policy, now_s: float) -> Decision:
    lockout, decision, scored = wearer.lockout(), judgement.decision, judgement.scored
    if lockout.remaining_s(now_s):
        return Decision(Outcome.LOCKED, lockout.describe(now_s))
    if scored is None or decision.outcome == Outcome.INCONCLUSIVE:
        return decision
    if wearer.records.is_stand_in:
        decision = Decision(Outcome.REJECT, "Nobody is enrolled under that id.")
    if policy.replay_guard:
        history = wearer.replay_history()
        if history.seen(scored.signal).any() or repeats(scored).any():
            # With no score, a caller that compares scores itself cannot accept a replay.
            decision = replace(
                decision, outcome=Outcome.REJECT, reason=REPLAYED, score=None, threshold=None
            )
        elif decision.outcome == Outcome.ACCEPT:
            wearer.put_replay_history(remembering(history, scored, enrolment=False))
    if decision.outcome == Outcome.ACCEPT:
        wearer.put_lockout(lockout.cleared())
        return decision
    wearer.put_lockout(lockout := lockout.rejected(now_s))
    if lockout.remaining_s(now_s):
        return replace(decision, reason=f"{decision.reason} {lockout.describe(now_s)}")
    return decision
