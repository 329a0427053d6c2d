"""Which people a model has seen, told from hashes of their names and their motion."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from biowatch.datasets.labelled import LabelledRecording

_DISTINCTIVE_LENGTH = 4


@dataclass(frozen=True)
class Provenance:
    """Hashes of the names and the motion of the people that a model has seen, and its settings."""

    people: int
    person_hashes: tuple[str, ...]
    settings: Mapping[str, object] = field(default_factory=dict)

    def people_seen(self, digests: Mapping[str, str]) -> list[str]:
        """Those of the people in `digests` that the model was trained or calibrated on."""
        return people_among(self.person_hashes, digests)


class People(Protocol):
    """Some `people`, with `digests` of at least their motion; a training corpus is one."""

    @property
    def people(self) -> list[str]: ...

    @property
    def digests(self) -> Mapping[str, str]: ...


def person_digests(recordings: Iterable[LabelledRecording]) -> dict[str, str]:
    """A hash of each person's labelled motion, whatever the person is called."""
    parts: dict[str, list[bytes]] = {}
    for item in recordings:
        content = item.activity.encode() + item.recording.accel.tobytes()
        parts.setdefault(item.person, []).append(hashlib.sha256(content).digest())
    return {
        person: hashlib.sha256(b"".join(sorted(digests))).hexdigest()[:16]
        for person, digests in parts.items()
    }


def person_hashes(corpus: People) -> set[str]:
    """So that each person is recognised by their name or by their motion."""
    return {digest for person in corpus.people for digest in _hashes(person, corpus.digests)}


def people_among(hashes: Iterable[str], digests: Mapping[str, str]) -> list[str]:
    """Those of the people in `digests` whose name or motion is among those `person_hashes`."""
    seen = set(hashes)
    return sorted(person for person in digests if seen.intersection(_hashes(person, digests)))


def _hashes(person: str, digests: Mapping[str, str]) -> tuple[str, ...]:
    # A name such as "12" recurs in every study, and so counts only with its study's before it.
    alone = person.rpartition("/")[2]
    names = {person, alone} if len(alone) >= _DISTINCTIVE_LENGTH else {person}
    return *(hashlib.sha256(name.encode()).hexdigest()[:16] for name in names), digests[person]
