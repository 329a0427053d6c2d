"""A labelled data set as the examples that one method learns from."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from biowatch.datasets.labelled import LabelledRecording, Prepared
from biowatch.errors import InputError
from biowatch.features.motion import Floats
from biowatch.har.frames import covering, even_stretches, every
from biowatch.har.inputs import channels_of
from biowatch.har.settings import METHODS, TABLE, Settings, method_named
from biowatch.matching.provenance import person_digests
from biowatch.preprocessing.resampling import RATE_HZ
from biowatch.training.corpus import Corpus

Data = Sequence[LabelledRecording] | Prepared

# Ready windows name their columns as UCI-HAR does.
_SENSOR_COLUMNS = [f"{sensor}_{axis}" for sensor in ("total_acc", "body_gyro") for axis in "xyz"]
_BODY_COLUMNS = [f"body_acc_{axis}" for axis in "xyz"]


@dataclass(frozen=True, eq=False, repr=False)
class Examples:
    """`values` (n, samples, channels), with a `label` and a `person` (n,).

    A table's row, or a single reading, is one sample long. Nothing here is fitted to the data, so
    any subset can be held out. `columns` names a table's features, and `corpus` holds the same
    windows for resnet-se, which is trained as the verifier is.
    """

    settings: Settings
    values: Floats
    label: NDArray[np.str_]
    person: NDArray[np.str_]
    digests: Mapping[str, str]
    columns: tuple[str, ...] = ()
    corpus: Corpus | None = None

    @classmethod
    def of(
        cls,
        data: Data,
        method: str,
        *,
        variant: str | None = None,
        input: str | None = None,
        rate_hz: int | None = None,
        epochs: int | None = None,
        seed: int = 0,
    ) -> Examples:
        """The examples of `data`. What is not chosen follows from the method and the data."""
        offered = method_named(method)
        axes, own_rate_hz = _axes(data), RATE_HZ
        if isinstance(data, Prepared):
            if rate_hz not in (None, data.rate_hz) or (not axes and (input or variant)):
                raise InputError(
                    "This set is ready-made: windows keep their rate, and a table has no rate, "
                    "input or variant. Leave those out."
                )
            own_rate_hz = round(data.rate_hz or RATE_HZ)
        elif input == TABLE:
            raise InputError("These are recordings, not a table. Leave out the input.")
        settings = Settings(
            method,
            next(iter(offered.variants)) if variant is None else variant,
            {0: TABLE, 3: "accel"}.get(axes, "both") if input is None else input,
            own_rate_hz if rate_hz is None else rate_hz,
            offered.epochs if epochs is None else epochs,
            seed,
        )
        return cls.for_settings(data, settings)

    @classmethod
    def for_settings(cls, data: Data, settings: Settings) -> Examples:
        axes = _axes(data)
        if (settings.input == TABLE) != (not axes):
            raise InputError(
                "One of the recogniser and the data is of a feature table, and the other of "
                "motion. Give data of the kind that it was trained on."
            )
        if axes and settings.axes > axes:
            sensor = "gyroscope" if axes == 3 else "magnetometer"
            raise InputError(
                f"The input {settings.input} needs a {sensor} in every recording. Use another."
            )
        return _prepared(data, settings) if isinstance(data, Prepared) else _cut(data, settings)

    @cached_property
    def people(self) -> list[str]:
        return sorted(set(self.person.tolist()))

    @cached_property
    def activities(self) -> tuple[str, ...]:
        return tuple(sorted(set(self.label.tolist())))

    @cached_property
    def codes(self) -> NDArray[np.intp]:
        """Each label's index in `activities`."""
        return np.searchsorted(self.activities, self.label)

    @cached_property
    def fingerprint(self) -> str:
        """Names these examples and settings, so that cached work is never used for others."""
        described = self.settings, self.activities, self.columns, self.people, self.values.shape
        digest = hashlib.sha256(repr(described).encode())
        for array in (self.values, self.codes):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def where(self, chosen: NDArray[np.bool_]) -> Examples:
        """The examples that `chosen` marks."""
        return replace(
            self,
            values=self.values[chosen],
            label=self.label[chosen],
            person=self.person[chosen],
            corpus=self.corpus and self.corpus.where(chosen),
        )


def _axes(data: Data) -> int:
    """How many axes all of the data has: 3, 6 or 9, or 0 for a table."""
    if isinstance(data, Prepared):
        return 0 if data.values.ndim == 2 else 6
    if any(item.recording.gyro is None for item in data):
        return 3
    return 6 if any(item.magnetometer is None for item in data) else 9


def _cut(recordings: Sequence[LabelledRecording], settings: Settings) -> Examples:
    if settings.method == "resnet-se":
        corpus = Corpus.of(recordings)
        corpus = corpus.without_gyroscope() if settings.axes == 3 else corpus
        labels = corpus.activity, corpus.person
        return Examples(settings, corpus.signal, *labels, corpus.digests, corpus=corpus)
    rate_hz, trim = settings.rate_hz, round(METHODS[settings.method].trim_s * settings.rate_hz)
    shortest = settings.length + 2 * trim
    pieces = [
        (item, channels_of(signal, settings)[trim : len(signal) - trim])
        for item in sorted(recordings, key=lambda item: (item.person, item.activity))
        for signal in even_stretches(
            item.recording, item.magnetometer, settings.axes, rate_hz, shortest
        )
    ]
    if not pieces:
        raise InputError(
            f"No recording holds the {shortest / rate_hz:.3g} s without a gap that "
            f"{settings.method} needs at {rate_hz} Hz. Record for longer, or raise the rate."
        )
    windows = [every(signal, settings.length, settings.hop) for _, signal in pieces]
    counts = [len(each) for each in windows]
    return Examples(
        settings,
        np.concatenate(windows),
        np.repeat([item.activity for item, _ in pieces], counts),
        np.repeat([item.person for item, _ in pieces], counts),
        person_digests(recordings),
    )


def _prepared(data: Prepared, settings: Settings) -> Examples:
    digests = {
        person: hashlib.sha256(data.values[data.person == person].tobytes()).hexdigest()[:16]
        for person in set(data.person.tolist())
    }
    if settings.input == TABLE:
        rows = data.values[:, None]
        return Examples(settings, rows, data.label, data.person, digests, data.columns)
    if data.rate_hz != settings.rate_hz or settings.variant in ("features", "bundled"):
        raise InputError(
            f"Ready windows at {data.rate_hz:g} Hz do not suit this recogniser. Use recordings."
        )
    signal, body = (
        data.values[..., [data.columns.index(name) for name in names]]
        for names in (_SENSOR_COLUMNS, _BODY_COLUMNS)
    )
    windows = covering(channels_of(signal, settings, body), settings.length)
    label, person = (np.repeat(names, windows.shape[1]) for names in (data.label, data.person))
    return Examples(settings, windows.reshape(-1, *windows.shape[2:]), label, person, digests)
