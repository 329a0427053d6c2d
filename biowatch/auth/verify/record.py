"""Count a decision: the lock, the replay guard and the audit entry, in one transaction."""

from dataclasses import replace

from biowatch.auth.policy import Policy
from biowatch.auth.replay.freshness import REPLAYED, remembering, repeats
from biowatch.auth.store.wearer import HeldWearer
from biowatch.auth.verify.decision import Decision, Outcome
from biowatch.causes import Cause
from biowatch.preprocessing.windows import Windows


def record(
    wearer: HeldWearer, decision: Decision, scored: Windows, policy: Policy, now_s: float
) -> Decision:
    """The decision that stands: a lock or a replay overrules what the `scored` windows said."""
    decision = _settle(wearer, decision, scored, policy, now_s)
    wearer.records.record(
        "verified",
        outcome=str(decision.outcome),
        windows=decision.windows,
        replay=decision.cause == Cause.REPLAY,
    )
    return decision


def _settle(
    wearer: HeldWearer, decision: Decision, scored: Windows, policy: Policy, now_s: float
) -> Decision:
    lockout = wearer.lockout()
    if lockout.remaining_s(now_s):
        return Decision.locked(lockout, now_s)
    if decision.outcome == Outcome.INCONCLUSIVE:
        return decision
    if wearer.records.is_stand_in:
        decision = Decision(
            Outcome.REJECT, "Nobody is enrolled under that id.", cause=Cause.UNKNOWN_USER
        )
    if policy.replay_guard:
        history = wearer.replay_history()
        if history.seen(scored.signal).any() or repeats(scored).any():
            # With no score, a caller that compares scores itself cannot accept a replay.
            decision = replace(
                decision,
                outcome=Outcome.REJECT,
                reason=REPLAYED,
                cause=Cause.REPLAY,
                score=None,
                threshold=None,
            )
        elif decision.outcome == Outcome.ACCEPT:
            wearer.put_replay_history(remembering(history, scored, enrolment=False))
    if decision.outcome == Outcome.ACCEPT:
        wearer.put_lockout(lockout.cleared())
        return decision
    wearer.put_lockout(lockout := lockout.rejected(now_s))
    if left_s := lockout.remaining_s(now_s):
        reason = f"{decision.reason} {lockout.describe(now_s)}"
        return replace(decision, reason=reason, locked_for_s=left_s)
    return decision
