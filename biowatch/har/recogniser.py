"""`Recogniser`: a fitted method, of any of the five, which can serve as the gate."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from safetensors.numpy import load as load_arrays
from safetensors.numpy import save as save_arrays

from biowatch.clock import Samples
from biowatch.errors import InputError, ModelError
from biowatch.features.motion import Floats
from biowatch.har.fitting import Arrays, Predictor
from biowatch.har.frames import at_rate, covering, ten_seconds
from biowatch.har.inputs import channels_of
from biowatch.har.methods import implementation
from biowatch.har.settings import Settings
from biowatch.matching.provenance import people_among
from biowatch.preprocessing.resampling import WINDOW_SAMPLES
from biowatch.recording import MAX_VALUE, Recording, checked
from biowatch.saved_folder import FolderFormat

RECOGNISER = FolderFormat("recogniser", "recogniser.json", 1, "`biowatch har train`")
_ARRAYS = "recogniser.safetensors"
_WINDOWS_PER_BATCH = 256


@dataclass(frozen=True, eq=False, repr=False)
class Recogniser:
    """Get one from `biowatch.har.fit` or `load`. Probabilities follow the order of `activities`.

    `columns` names the features of a table, and is empty for a recogniser of motion.
    """

    settings: Settings
    activities: tuple[str, ...]
    arrays: Arrays
    columns: tuple[str, ...] = ()
    person_hashes: tuple[str, ...] = ()

    @cached_property
    def id(self) -> str:
        """A hash of all that it holds."""
        described = asdict(self.settings), self.activities, self.columns, self.person_hashes
        digest = hashlib.sha256(json.dumps(described).encode())
        for name, array in sorted(self.arrays.items()):
            digest.update(json.dumps([name, array.dtype.name, array.shape]).encode())
            digest.update(array.tobytes())
        return digest.hexdigest()[:16]

    @property
    def size_bytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())

    @property
    def channels(self) -> int:
        """The axes that it needs as a gate: 3 or 6."""
        if self.columns or self.settings.axes > 6:
            needs = "a table of features" if self.columns else "a magnetometer"
            raise InputError(
                f"This recogniser reads {needs}, which the verifier does not have, so it cannot "
                "be the gate. Train one on recordings of the accelerometer and gyroscope."
            )
        return self.settings.axes

    def probabilities(
        self, data: Recording | ArrayLike, *, magnetometer: Samples | None = None
    ) -> Floats:
        """A row for each 10 s window of a recording, or for each row (n, columns) of a table."""
        if self.columns:
            return self.of_examples(self._checked_rows(data)[:, None])
        recording, axes = checked(cast(Recording, data)), self.settings.axes
        for sensor, needed, given in (
            ("gyroscope", axes > 3, recording.gyro),
            ("magnetometer", axes > 6, magnetometer),
        ):
            if needed and given is None:
                raise InputError(
                    f"This recogniser needs a {sensor}, and the recording has none. "
                    "Train one with the input accel."
                )
        return self._of_signal(ten_seconds(recording, magnetometer, axes, self.settings.rate_hz))

    def window_probabilities(self, signal: Floats) -> Floats:
        """For the verifier's windows (n, 200, 3 or 6): the mean over its own that cover each."""
        axes, signal = self.channels, np.asarray(signal, dtype=np.float32)
        if signal.shape[1:] not in ((WINDOW_SAMPLES, axes), (WINDOW_SAMPLES, 6)):
            raise InputError(f"Expected windows (n, 200, {axes}), not {signal.shape}.")
        if not (np.abs(signal) <= MAX_VALUE).all():
            raise InputError("The windows hold a value that no sensor gives. Leave those out.")
        return self._of_signal(at_rate(signal, self.settings.rate_hz))

    def of_examples(self, values: Floats) -> Floats:
        """For the values of `Examples`. It serves the evaluation, and is not public."""
        return self._predict(values) if len(values) else self._nothing()

    def people_seen(self, digests: Mapping[str, str]) -> list[str]:
        """Those of `Examples.digests` that it was trained on. It is not public."""
        return people_among(self.person_hashes, digests)

    def save(self, path: str | Path) -> None:
        """Write it to a folder that holds no recogniser yet."""
        manifest = {
            "id": self.id,
            "settings": asdict(self.settings),
            "activities": self.activities,
            "columns": self.columns,
            "person_hashes": self.person_hashes,
        }
        arrays = {name: np.asarray(array, order="C") for name, array in self.arrays.items()}
        RECOGNISER.write(Path(path), manifest, {_ARRAYS: save_arrays(arrays)})

    def __repr__(self) -> str:
        return f"<Recogniser {self.settings.method}: {len(self.activities)} activities>"

    @cached_property
    def _predict(self) -> Predictor:
        method = implementation(self.settings.method)
        return method.predictor(self.arrays, self.settings, len(self.activities))

    def _of_signal(self, signal: Floats) -> Floats:
        parts = [self._nothing()]
        for start in range(0, len(signal), _WINDOWS_PER_BATCH):
            channels = channels_of(signal[start : start + _WINDOWS_PER_BATCH], self.settings)
            own = covering(channels, self.settings.length)
            each = self._predict(own.reshape(-1, *own.shape[2:]))
            parts.append(each.reshape(*own.shape[:2], -1).mean(axis=1, dtype=np.float32))
        return np.concatenate(parts)

    def _nothing(self) -> Floats:
        return np.empty((0, len(self.activities)), dtype=np.float32)

    def _checked_rows(self, data: Recording | ArrayLike) -> Floats:
        remedy = f"Give numbers (n, {len(self.columns)}) in the order of `columns`, NaN if missing."
        try:
            rows = np.asarray(data, dtype=np.float32)
        except (TypeError, ValueError):
            raise InputError(f"This recogniser reads a table of features. {remedy}") from None
        if rows.shape[1:] != (len(self.columns),) or np.isinf(rows).any():
            raise InputError(f"These are not rows of the recogniser's features. {remedy}")
        return rows


def load(path: str | Path) -> Recogniser:
    """The recogniser in a folder that `Recogniser.save` or `biowatch har train` wrote."""
    damaged = ModelError(f"The recogniser {path} is damaged. Restore the folder, or train again.")
    with RECOGNISER.reading(path, damaged) as manifest:
        recogniser = Recogniser(
            Settings(**manifest["settings"]),
            tuple(manifest["activities"]),
            load_arrays((Path(path) / _ARRAYS).read_bytes()),
            tuple(manifest["columns"]),
            tuple(manifest["person_hashes"]),
        )
        if recogniser.id != manifest["id"]:
            raise damaged
    return recogniser
