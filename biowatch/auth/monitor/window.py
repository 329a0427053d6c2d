"""Gate and score one window of a stream. Nothing here needs a transaction."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from biowatch.auth.policy import Policy
from biowatch.auth.store.wearer import Wearer
from biowatch.auth.templates import channels_of, ready
from biowatch.auth.verify.placement import with_placement
from biowatch.auth.verify.scoring import Evidence, as_enrolled, gate_and_score, score_windows
from biowatch.causes import Cause, Reason
from biowatch.matching.analysis import Analysis
from biowatch.matching.gate.routing import problem_reason, route
from biowatch.matching.model import Model
from biowatch.matching.template import Template
from biowatch.preprocessing.quality import Fault, find_faults
from biowatch.preprocessing.windows import Windows
from biowatch.recording import Recording
from enrollment import Snapshot


@dataclass(frozen=True, eq=False, repr=False)
class ScoredWindow:
    analysis: Analysis
    templates: Mapping[str, Template]
    evidence: Evidence

    def explained(self, reason: Reason) -> Reason:
        """A mismatch is put down to the placement, if this window shows another."""
        if reason.cause != Cause.MISMATCH:
            return reason
        return with_placement(reason, self.templates, self.analysis, [self.evidence])


def score_window(
    wearer: Wearer[Snapshot], piece: Recording, window: Windows, policy: Policy
) -> ScoredWindow:
    """One window at a time: in a batch, its last digits would depend on the chunking."""
    model, templates = wearer.model, wearer.adapted()
    analysis = _analyse(model, channels_of(templates), piece, window, policy)
    analysis, usable = as_enrolled(analysis, ready(templates))
    (evidence,) = stream_evidence(model, usable, analysis, policy)
    # The watch is off the wrist whatever else is wrong, such as a gyroscope that is missing.
    if (fault := analysis.faults[0]) not in (Fault.NONE, Fault.STUCK):
        evidence = Evidence(None, reason=problem_reason(fault))
    return ScoredWindow(analysis, usable, evidence)


def stream_evidence(
    model: Model, templates: Mapping[str, Template], analysis: Analysis, policy: Policy
) -> list[Evidence]:
    """Each window's evidence, tentative where it is unfamiliar but most like an enrolled activity.

    Otherwise a stranger who walks in an unusual way would keep the wearer's trust until it expired.
    """
    analysis, templates = as_enrolled(analysis, templates)
    evidence = gate_and_score(model, templates, analysis, policy)
    unfamiliar = [
        e.reason is not None and e.reason.cause == Cause.UNFAMILIAR_MOTION for e in evidence
    ]
    if not any(unfamiliar):
        return evidence
    calibration = analysis.model.calibration
    routing = route(
        analysis.features.probabilities,
        analysis.model.matcher.activities,
        analysis.faults,
        calibration,
        admitted=policy.admitted(calibration),
        enrolled=templates,
    )
    ungated = score_windows(model, templates, analysis, routing)
    return [
        replace(own, tentative=other) if is_unfamiliar and other.score is not None else own
        for own, other, is_unfamiliar in zip(evidence, ungated, unfamiliar, strict=True)
    ]


def _analyse(
    model: Model, channels: int, piece: Recording, window: Windows, policy: Policy
) -> Analysis:
    if channels == 6 and window.signal.shape[2] == 6:
        faults = find_faults(piece, window)
        # A gyroscope that has died may send a constant instead of nothing.
        if not (policy.allow_accelerometer_only and faults[0] == Fault.STUCK):
            return Analysis(model.for_channels(6), window, faults)
    piece = Recording(piece.time, piece.accel)
    window = Windows(window.start_s, window.signal[..., :3])
    return Analysis(model.for_channels(3), window, find_faults(piece, window))
