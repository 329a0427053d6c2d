"""`Probe`: a recording to verify or identify, and its windows on the sensors that can be used."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from biowatch.auth.policy import Policy
from biowatch.auth.templates import Templates, channels_of
from biowatch.auth.verify.scoring import Evidence
from biowatch.causes import Cause, Reason
from biowatch.matching.analysis import Analysis
from biowatch.matching.batch import analyse_together
from biowatch.matching.model import Model
from biowatch.preprocessing.quality import Fault
from biowatch.preprocessing.resampling import WINDOW_S
from biowatch.preprocessing.windows import END_TOLERANCE_S, MIN_RATE_HZ, cut_windows, too_short
from biowatch.recording import Recording, checked

# A longer gap changes no decision of a probe of any usual length, and would only take memory.
_MAX_MISSING_WINDOWS = 360


class Probe:
    """A recording that is analysed once for each model and set of sensors."""

    def __init__(self, recording: Recording) -> None:
        self._recording = checked(recording)
        self._analyses: dict[tuple[object, ...], Analysis | None] = {}

    @staticmethod
    def analyse_together(probes: Sequence[tuple["Probe", Templates]], model: Model) -> None:
        """Analyse many probes in batches, each on the axes and mounting of a wearer's templates."""
        groups = defaultdict(list)
        for probe, templates in probes:
            asked = channels_of(templates)
            offered = asked if probe._recording.gyro is not None else 3
            groups[asked, offered].append((probe, templates.each[0].mounting))
        for (asked, offered), group in groups.items():
            recordings = [probe._recording for probe, _ in group]
            analyses = analyse_together(model, recordings, offered, [each for _, each in group])
            for (probe, _), analysis in zip(group, analyses, strict=True):
                probe._analyses[_key(model, asked)] = analysis

    @property
    def no_window(self) -> Reason:
        reason = no_window_reason(self._recording)
        return Reason(reason.cause, f"No usable window: {reason}.")

    def analyse(self, model: Model, channels: int, policy: Policy) -> Analysis | None:
        """Three axes stand in for a gyroscope that failed. No score has a say in the choice."""
        analysis = self._analyse(model, channels)
        if analysis is None:
            # If the policy forbids it, the gate names the gyroscope as the cause.
            return self._analyse(model, 3)
        if channels == 3 or not policy.allow_accelerometer_only:
            return analysis
        if (fallback := self._analyse(model, 3)) is None:
            return analysis
        both, alone = (int((each.faults != Fault.STUCK).sum()) for each in (analysis, fallback))
        # Sensors that start a moment apart can cost one window with nothing wrong.
        return fallback if alone > both + 1 or (alone and not both) else analysis

    def in_time(self, analysis: Analysis, evidence: Sequence[Evidence]) -> list[Evidence]:
        """The windows' `evidence`, and an abstention for each 10 s after one that has no window."""
        recording, starts = self._recording, analysis.windows.start_s.tolist()
        clocks = (recording.time, recording.gyro_time)
        end_s = max(float(time[-1]) for time in clocks if time is not None and len(time))
        timeline = []
        for item, start_s, next_s in zip(evidence, starts, [*starts[1:], end_s], strict=True):
            timeline.append(item)
            if (missing := int((next_s - start_s + END_TOLERANCE_S) // WINDOW_S) - 1) > 0:
                reason = self._lack(start_s + WINDOW_S, next_s)
                timeline += [Evidence(None, reason=reason)] * min(missing, _MAX_MISSING_WINDOWS)
        return timeline

    def _lack(self, start_s: float, end_s: float) -> Reason:
        time, accel = self._recording.time, self._recording.accel
        rows = slice(*np.searchsorted(time, [start_s, end_s]))
        if len(time[rows]) and len(cut_windows(Recording(time[rows], accel[rows]))):
            return Reason(Cause.GYROSCOPE_SILENT, "the gyroscope's samples are missing")
        return Reason(Cause.GAP, "the samples have gaps")

    def _analyse(self, model: Model, channels: int) -> Analysis | None:
        if (key := _key(model, channels)) not in self._analyses:
            self._analyses[key] = model.analyse(self._recording, channels=channels)
        return self._analyses[key]


def _key(model: Model, channels: int) -> tuple[object, ...]:
    """An analysis carries a calibration, and a fleet gives one model several."""
    return channels, *model.sensor_models.values()


def no_window_reason(recording: Recording) -> Reason:
    """Why a recording has no window, as the end of a sentence."""
    if recording.duration_s < WINDOW_S:
        cause = Cause.TOO_SHORT
    elif np.median(np.diff(recording.time)) > 1 / MIN_RATE_HZ:
        cause = Cause.LOW_RATE
    elif len(cut_windows(Recording(recording.time, recording.accel))):
        cause = Cause.GYROSCOPE_SILENT
    else:
        cause = Cause.GAP
    return Reason(cause, too_short(recording))
