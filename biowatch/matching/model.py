"""`Model`: recognise activities, make templates and score probes. It has no store or lockout."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from biowatch.errors import InputError, ModelError
from biowatch.matching.analysis import Analysis, SensorModel
from biowatch.matching.calibration import OperatingPoint
from biowatch.matching.gate.external import Gate, check_gate
from biowatch.matching.matcher import WindowFeatures
from biowatch.matching.provenance import Provenance
from biowatch.matching.template import TEMPLATE_VERSION, Template
from biowatch.preprocessing.placement import PLACEMENTS
from biowatch.preprocessing.quality import Fault, find_faults
from biowatch.preprocessing.resampling import WINDOW_S
from biowatch.preprocessing.windows import cut_windows
from biowatch.recording import Recording, checked

ENROLMENT_HOP_S = WINDOW_S / 2


@dataclass(frozen=True)
class Recognition:
    """One window, `start_s` seconds into its recording.

    `activity` is "unknown" where the model abstains. `reason` says why, or that the wrist is too
    still to score. `probability` is that of the likeliest activity.
    """

    start_s: float
    activity: str
    probability: float
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A model bundle in memory. Get one from `biowatch.load_model`.

    The default model can load the `earlier` bundled ones, which it lists by id, newest first.
    """

    id: str
    sensor_models: Mapping[int, SensorModel]
    provenance: Provenance
    earlier: Mapping[str, Callable[[], "Model"]] = field(default_factory=dict)

    @property
    def activities(self) -> tuple[str, ...]:
        """The activities that it recognises."""
        return self.sensor_models[3].matcher.activities

    def recognize(self, recording: Recording) -> list[Recognition]:
        """The activity of each 10 s window."""
        if (analysis := self.analyse(recording)) is None:
            return []
        # A resting wrist hardly shows its mounting, and most watches have the usual axes.
        analysis = analysis.preferring(range(PLACEMENTS))
        return [
            Recognition(float(start - recording.time[0]), str(activity), float(best), str(reason))
            for start, activity, best, reason in zip(
                analysis.windows.start_s,
                analysis.activities,
                analysis.features.probabilities.max(axis=1),
                analysis.problems,
                strict=True,
            )
        ]

    def make_template(self, recording: Recording, activity: str) -> Template:
        """A template from every sound window of `recording`, which is taken to show `activity`."""
        analysis = self.analyse(recording, hop_s=ENROLMENT_HOP_S)
        if analysis is None:
            raise InputError("The recording has no 10 s without a gap. Record about a minute.")
        # A resting wrist is part of sitting or of a meal, so stillness alone is no fault here.
        rows = np.flatnonzero(np.isin(analysis.faults, [Fault.NONE, Fault.STILL]))
        if not len(rows):
            raise InputError(f"No window can be used: {analysis.faults[0]}. Record again.")
        return self.template_of(analysis, activity, rows)

    def score(self, template: Template, probe: Recording) -> NDArray[np.float64]:
        """One natural log-likelihood ratio for each window, whatever its activity.

        Without a gyroscope on either side, compare them with `threshold(..., gyroscope=False)`.
        A window with an impossible signal scores minus infinity. The default model hands the
        template of an earlier bundled model to that model.
        """
        if isinstance(template, Template) and template.model_id in self.earlier:
            return self.earlier[template.model_id]().score(template, probe)
        self.check_template(template)
        if (analysis := self.analyse(probe, channels=template.channels)) is None:
            return np.empty(0)
        rows = np.arange(len(analysis.windows))
        scores = self.score_rows(template, analysis.mounted(template.mounting), rows)
        return np.where(analysis.plausible, scores, -np.inf)

    def threshold(self, activity: str, far: float = 0.01, *, gyroscope: bool = True) -> float:
        """The score at or above which one window is accepted, for a false accept rate of `far`."""
        model = self.for_channels(6 if gyroscope else 3)
        self._check_activity(model, activity)
        return model.calibration.threshold(activity, OperatingPoint("far", far), windows=1)

    def __repr__(self) -> str:
        return f"<Model {self.id}: {len(self.activities)} activities>"

    # The methods below serve biowatch's own packages and are not part of the public interface.

    def with_gate(self, gate: Gate | None) -> "Model":
        """The same model and id, with `gate` naming the activities, or with its own gate."""
        if gate is not None:
            check_gate(gate, self.activities, max(self.sensor_models))
        parts = {
            channels: replace(part, matcher=part.matcher.with_gate(gate))
            for channels, part in self.sensor_models.items()
        }
        earlier = {
            model_id: cache(partial(lambda load: load().with_gate(gate), load))
            for model_id, load in self.earlier.items()
        }
        return replace(self, sensor_models=parts, earlier=earlier)

    def with_id(self, model_id: str) -> "Model":
        """This model, or one of the `earlier` ones, which is loaded on first use."""
        return self if model_id == self.id else self.earlier[model_id]()

    def for_channels(self, channels: int) -> SensorModel:
        """The part for six axes, if they are on offer and the model has one; else for three."""
        return self.sensor_models[min(channels, max(self.sensor_models))]

    def analyse(
        self, recording: Recording, *, channels: int = 6, hop_s: float = WINDOW_S
    ) -> Analysis | None:
        """The recording's windows from at most `channels` axes, or None if it has no window."""
        recording = checked(recording)
        if min(channels, max(self.sensor_models)) == 3:
            recording = Recording(recording.time, recording.accel)
        if not len(windows := cut_windows(recording, hop_s)):
            return None
        model = self.for_channels(windows.signal.shape[2])
        return Analysis(model, windows, find_faults(recording, windows))

    def template_of(
        self,
        analysis: Analysis,
        activity: str,
        rows: NDArray[np.intp],
        mounting: int | None = None,
    ) -> Template:
        """A template from some analysed windows, read in `mounting` if one is given."""
        self._check_activity(analysis.model, activity)
        features = analysis.features
        if mounting is None:
            mounting = features.mounting_of(activity, rows)
        channels = features.matcher.channels
        profiles = {channels: features.profile(activity, mounting, rows)}
        if channels == 6:
            signal = analysis.windows.signal[rows]
            alone = WindowFeatures(self.sensor_models[3].matcher, signal, mounting)
            profiles[3] = alone.profile(activity, mounting, np.arange(len(rows)))
        clear = features.clear_mounting(activity, rows) == mounting
        seconds = covered_seconds(analysis.windows.start_s[rows])
        version = 1 if features.matcher.finder is None else TEMPLATE_VERSION
        return Template(activity, self.id, seconds, mounting, clear, profiles, version).as_stored()

    def score_rows(
        self, template: Template, analysis: Analysis, rows: NDArray[np.intp]
    ) -> NDArray[np.float64]:
        profile = template.profiles[analysis.model.matcher.channels]
        return analysis.scores(template.activity, template.mounting, profile, rows)

    def check_template(self, template: Template) -> None:
        if not isinstance(template, Template):
            raise InputError("Expected a Template first. Make one with `make_template`.")
        if template.model_id != self.id:
            raise ModelError(
                f"The template was made with model {template.model_id}, not {self.id}. "
                "Use that model, or enrol the wearer again with this one."
            )

    def _check_activity(self, model: SensorModel, activity: str) -> None:
        if not isinstance(activity, str) or activity not in model.calibration.activities:
            known = ", ".join(sorted(model.calibration.activities))
            raise InputError(f"This model cannot score {activity!r}. Choose one of: {known}.")


def covered_seconds(start_s: NDArray[np.float64]) -> float:
    """The time that windows with these rising starts cover, counting overlaps once."""
    return round(float(np.minimum(np.diff(start_s, append=np.inf), WINDOW_S).sum()), 1)
