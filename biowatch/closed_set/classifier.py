"""A network for each activity, to train, keep and predict with."""

import hashlib
import json
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray

from biowatch.clock import Samples
from biowatch.closed_set.recipe import Identifier, Recipe, fit_identifier
from biowatch.closed_set.windows import (
    MinMax,
    channels_of,
    paper_corpus,
    paper_windows,
    sensor_set,
    usual_sensors,
)
from biowatch.datasets.labelled import LabelledRecording
from biowatch.errors import InputError, ModelError
from biowatch.features.motion import Floats
from biowatch.preprocessing.resampling import WINDOW_S
from biowatch.recording import Recording, checked
from biowatch.saved_folder import FolderFormat
from biowatch.training.weights import set_weights, weights_of
from biowatch.training.workspace import Workspace

CLASSIFIER = FolderFormat("classifier", "classifier.json", 1, "`biowatch closed-set train`")


@dataclass(frozen=True, eq=False)
class Prediction:
    """`probabilities` (windows, people) of the windows that begin `start_s` into the recording."""

    activity: str
    people: tuple[str, ...]
    start_s: NDArray[np.float64]
    probabilities: Floats

    @property
    def person(self) -> str:
        """Who has the highest mean probability."""
        return self.people[int(self.probabilities.mean(axis=0).argmax())]


@dataclass(frozen=True, eq=False, repr=False)
class Classifier:
    """Get one from `train` or `load`."""

    recipe: Recipe
    sensors: str
    rate_hz: int
    identifiers: Mapping[str, Identifier]

    @property
    def people(self) -> dict[str, list[str]]:
        """Whom it can name, by activity."""
        return {activity: list(each.people) for activity, each in self.identifiers.items()}

    def predict(
        self,
        recording: Recording,
        activity: str | None = None,
        *,
        magnetometer: Samples | None = None,
    ) -> Prediction:
        """Name each 10 s window's person. `activity` may be left out if it knows only one."""
        if activity is None:
            activity = next(iter(self.identifiers)) if len(self.identifiers) == 1 else ""
        if activity not in self.identifiers:
            activity = str(activity).lower()
        if activity not in self.identifiers:
            raise InputError(
                f"Name the activity, as one that it was trained on: {', '.join(self.identifiers)}."
            )
        field = magnetometer if "mag" in self.sensors else None
        windows = paper_windows(checked(recording), field, self.rate_hz)
        if not len(windows):
            raise InputError("The recording has no 10 s without a gap. Record for longer.")
        signal = windows.signal[..., channels_of(self.sensors, windows.signal.shape[2])]
        identifier, start_s = self.identifiers[activity], windows.start_s - recording.time[0]
        probabilities = identifier.probabilities(signal)
        return Prediction(activity, tuple(identifier.people), start_s, probabilities)

    def save(self, folder: str | Path) -> None:
        """Write JSON and safetensors to a folder that holds no classifier yet."""
        entries, files = [], {}
        for index, (activity, each) in enumerate(self.identifiers.items()):
            weights = safetensors.numpy.save(weights_of(each.network))
            files[f"{index}.safetensors"] = weights
            scaling = {name: values.tolist() for name, values in asdict(each.scaling).items()}
            digest = hashlib.sha256(weights).hexdigest()
            entries.append(
                {"activity": activity, "people": each.people, "scaling": scaling, "sha256": digest}
            )
        settings = {"recipe": asdict(self.recipe), "sensors": self.sensors, "rate_hz": self.rate_hz}
        content = settings | {"activities": entries}
        CLASSIFIER.write(Path(folder), content | {"sha256": _digest(content)}, files)

    def __repr__(self) -> str:
        return f"<Classifier: {self.recipe.network}, {len(self.identifiers)} activities>"


def train(
    recordings: Iterable[LabelledRecording],
    *,
    sensors: str | None = None,
    overlap: bool = False,
    **recipe: Any,
) -> Classifier:
    """Fit a network for each activity that two people did, by default on all their sensors.

    The other keywords are `network`, `epochs`, `learning_rate` and `seed`.
    """
    with tempfile.TemporaryDirectory() as folder:
        return fit(recordings, Recipe(**recipe), sensors, overlap, Workspace(Path(folder)))


def fit(
    recordings: Iterable[LabelledRecording],
    recipe: Recipe,
    sensors: str | None,
    overlap: bool,
    workspace: Workspace,
) -> Classifier:
    """`train`, resuming from the workspace."""
    _, corpus = paper_corpus(recordings, [sensors] if sensors else [])
    sensors = sensor_set(sensors or usual_sensors(corpus.channels)[0])
    columns, identifiers = channels_of(sensors, corpus.channels), {}
    for activity in corpus.activities:
        part = corpus.where((corpus.activity == activity) & (corpus.disjoint | overlap))
        if len(part.people) > 1:
            title, signal = (
                f"{recipe.network}, {len(part.people)} people",
                part.signal[..., columns],
            )
            identifiers[activity] = fit_identifier(recipe, signal, part.person, workspace, title)
    if not identifiers:
        raise InputError("There is nobody to tell apart. Two people must do the same activity.")
    return Classifier(recipe, sensors, round(corpus.signal.shape[1] / WINDOW_S), identifiers)


def load(folder: str | Path) -> Classifier:
    """The classifier that `Classifier.save` or `biowatch closed-set train` wrote."""
    damaged = ModelError(f"The classifier {folder} is damaged. Restore the folder.")
    with CLASSIFIER.reading(folder, damaged) as content:
        _verify(content.pop("sha256"), _digest(content))
        recipe, rate_hz, identifiers = Recipe(**content["recipe"]), content["rate_hz"], {}
        for index, entry in enumerate(content["activities"]):
            weights = Path(folder, f"{index}.safetensors").read_bytes()
            _verify(entry["sha256"], hashlib.sha256(weights).hexdigest())
            scaling = MinMax(**{k: np.array(v, np.float32) for k, v in entry["scaling"].items()})
            sizes = round(rate_hz * WINDOW_S), len(scaling.low), len(entry["people"])
            set_weights(network := recipe.untrained(*sizes), safetensors.numpy.load(weights))
            identifiers[entry["activity"]] = Identifier(entry["people"], scaling, network)
        return Classifier(recipe, content["sensors"], rate_hz, identifiers)


def _digest(content: Mapping[str, object]) -> str:
    """A damaged name or scale would otherwise go unnoticed, and name the wrong person."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _verify(stored: str, found: str) -> None:
    if stored != found:
        raise ValueError("The content does not match its hash.")
