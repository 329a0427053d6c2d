"""Tell the published activity sets apart by the names of their files."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from biowatch.datasets.labelled import LabelledRecording, Prepared
from biowatch.datasets.published import (
    extrasensory,
    hapt,
    pamap2,
    real_life,
    realworld,
    uci_har,
    wisdm2011,
)
from biowatch.datasets.raw_files import is_named, names_in


@dataclass(frozen=True)
class PublishedSet:
    """A set has one of the two loaders. Any file named as in `patterns` gives it away."""

    name: str
    patterns: tuple[str, ...]
    recordings: Callable[[Path], list[LabelledRecording]] | None = None
    prepared: Callable[[Path], Prepared] | None = None


_SETS = (
    PublishedSet("HAPT", (hapt.FILE_NAME,), hapt.load_hapt),
    PublishedSet("WISDM 2011", (wisdm2011.FILE_NAME,), wisdm2011.load_wisdm2011),
    PublishedSet("PAMAP2", (pamap2.FILE_NAME, pamap2.ARCHIVE_NAME), pamap2.load_pamap2),
    PublishedSet(
        "RealWorld", (realworld.FILE_NAME, realworld.ARCHIVE_NAME), realworld.load_realworld
    ),
    PublishedSet("Real-Life HAR", (real_life.FILE_NAME,), real_life.load_real_life),
    PublishedSet(
        "UCI-HAR", (uci_har.FILE_NAME, uci_har.ARCHIVE_NAME), prepared=uci_har.load_uci_har
    ),
    PublishedSet(
        "ExtraSensory", (extrasensory.FILE_NAME,), prepared=extrasensory.load_extrasensory
    ),
)


def published_sets(path: Path) -> list[PublishedSet]:
    """The sets that a folder, zip or file holds."""
    names = {path.name, *names_in(path)}
    return [each for each in _SETS if any(is_named(name, *each.patterns) for name in names)]
