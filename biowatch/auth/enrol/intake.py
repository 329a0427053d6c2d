"""Prepare recordings for learning: one set of sensors, and no motion that counts twice."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from biowatch.auth.replay.freshness import remembering, repeats
from biowatch.auth.replay.history import ReplayHistory
from biowatch.auth.verify.probe import no_window_reason
from biowatch.causes import Cause, Reason
from biowatch.errors import InputError
from biowatch.matching.analysis import Analysis
from biowatch.matching.model import ENROLMENT_HOP_S, Model
from biowatch.preprocessing.quality import Fault, find_faults
from biowatch.preprocessing.windows import cut_windows
from biowatch.recording import Recording, checked

_COUNTED_BEFORE = Reason(Cause.ALREADY_ENROLLED, "the same motion is already enrolled")
_GYROSCOPE_DROPPED = Reason(
    Cause.GYROSCOPE_IGNORED,
    "the gyroscope is left out, because the enrolment is accelerometer-only",
)


@dataclass(frozen=True)
class Intake:
    """`analyses` of the motion that is new, and why the rest was `skipped`."""

    analyses: Sequence[Analysis]
    skipped: tuple[Reason, ...]

    def added_to(self, history: ReplayHistory, *, enrolment: bool) -> ReplayHistory:
        for analysis in self.analyses:
            sound = analysis.windows.where(analysis.faults == Fault.NONE)
            history = remembering(history, sound, enrolment=enrolment)
        return history


def as_list(recordings: Recording | Iterable[Recording]) -> list[Recording]:
    if isinstance(recordings, str | bytes) or not isinstance(recordings, Iterable):
        return [checked(recordings)]
    if listed := [checked(recording) for recording in recordings]:
        return listed
    raise InputError("No recording was given. Give one, or a list of several.")


def take_in(
    model: Model, recordings: Sequence[Recording], channels: int | None, learned: ReplayHistory
) -> Intake:
    """Analyse what `learned` lacks, on the `channels` of the templates that are to grow, if any."""
    offered = min(3 if recording.gyro is None else 6 for recording in recordings)
    if channels is None:
        channels = model.for_channels(offered).matcher.channels
    elif offered < channels:
        raise InputError(
            "The user enrolled with a gyroscope, and this recording has none. "
            "Record both sensors, or replace the enrolment.",
            cause=Cause.GYROSCOPE_SILENT,
        )
    analyses, skipped = [], []
    for recording in recordings:
        if channels == 3 and recording.gyro is not None:
            recording = Recording(recording.time, recording.accel)
            skipped.append(_GYROSCOPE_DROPPED)
        if not len(windows := cut_windows(recording, ENROLMENT_HOP_S)):
            skipped.append(no_window_reason(recording))
            continue
        # Faulty windows stay, for the selection to name their fault.
        faults = find_faults(recording, windows)
        sound = faults == Fault.NONE
        candidates, counted = windows.where(sound), sound.copy()
        counted[sound] = learned.seen(candidates.signal) | repeats(candidates)
        if counted.any():
            skipped.append(_COUNTED_BEFORE)
        if not counted.all():
            fresh = windows.where(~counted)
            analyses.append(Analysis(model.for_channels(channels), fresh, faults[~counted]))
            learned = remembering(learned, windows.where(sound & ~counted), enrolment=True)
    return Intake(analyses, tuple(dict.fromkeys(skipped)))
