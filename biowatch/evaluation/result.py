"""What an evaluation gives: figures, text, and the files that can be written from them."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from biowatch.errors import InputError
from biowatch.evaluation.report.page import Page
from biowatch.evaluation.report.spreadsheet import to_csv
from biowatch.training.corpus import Corpus

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`str` gives what the command prints. The fields are internal."""

    measured: Mapping[str, object]
    text: str
    caveats: Sequence[str]
    facts: Mapping[str, object]
    page: Callable[[], Page]
    table: pl.DataFrame
    scores: pl.DataFrame | None = None

    @property
    def figures(self) -> dict[str, Any]:
        """What `--json` prints, as plain dictionaries and lists."""
        everything = {**self.measured, "caveats": self.caveats, "run": self.facts}
        return dict(json.loads(json.dumps(everything, allow_nan=False)))

    def write_report(self, path: str | Path) -> None:
        """One HTML file that needs no other."""
        _write(path, self.page().html(self.caveats, self.facts))

    def write_csv(self, path: str | Path) -> None:
        """The rates of each activity."""
        _write(path, to_csv(self.table, decimals=6))

    def write_scores(self, path: str | Path) -> None:
        """Every trial of a verification protocol, for `biowatch metrics`."""
        if self.scores is None:
            raise InputError("This protocol has no trials to write. Use unseen or cross-day.")
        _write(path, to_csv(self.scores, decimals=4))

    def described(self, **facts: object) -> "Result":
        return replace(self, facts={**facts, **self.facts})

    def __str__(self) -> str:
        return "\n\n".join([self.text, *self.caveats])


@dataclass(frozen=True, eq=False, repr=False)
class BriefResult:
    """What a protocol without an HTML report gives. `plot` draws its one picture, if it has one."""

    measured: Mapping[str, object]
    text: str
    caveats: Sequence[str]
    plot: Callable[[], "Figure"] | None = None

    @property
    def figures(self) -> dict[str, object]:
        return {**self.measured, "caveats": self.caveats}

    def __str__(self) -> str:
        return "\n\n".join([self.text, *self.caveats])


def facts_of(corpus: Corpus, **settings: object) -> dict[str, object]:
    """What it takes to repeat a run, and to tell whether two were on the same motion."""
    return {
        "data_sha256": corpus.fingerprint(),
        "people": len(corpus.people),
        "recordings": len(set(corpus.take.tolist())),
        "activities": corpus.activities,
        **settings,
        "version": version("biowatch"),
    }


def _write(path: str | Path, content: str) -> None:
    try:
        # A file name need not be valid Unicode.
        Path(path).write_bytes(content.encode(errors="replace"))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
