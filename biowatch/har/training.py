"""Fit any of the five methods."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from biowatch.datasets.labelled import LabelledRecording, Prepared
from biowatch.datasets.load import load_dataset
from biowatch.datasets.prepared import load_prepared
from biowatch.errors import InputError
from biowatch.har.examples import Data, Examples
from biowatch.har.methods import implementation
from biowatch.har.recogniser import RECOGNISER, Recogniser, load
from biowatch.matching.provenance import person_hashes
from biowatch.saved_folder import check_writable
from biowatch.training.workspace import Workspace


def fit(
    data: str | Path | Data,
    method: str,
    *,
    variant: str | None = None,
    input: str | None = None,
    rate_hz: int | None = None,
    epochs: int | None = None,
    seed: int = 0,
    cache: str | Path | None = None,
) -> Recogniser:
    """Train a recogniser on a data set's path, or on its labelled recordings.

    With a `cache` folder, an interrupted run resumes.
    """
    if isinstance(data, str | Path):
        data = load_prepared(data) or load_dataset(data)
    recordings = isinstance(data, Sequence) and all(isinstance(i, LabelledRecording) for i in data)
    if not recordings and not isinstance(data, Prepared):
        raise InputError("Expected a data set. Give its path, or a list of labelled recordings.")
    examples = Examples.of(
        data, method, variant=variant, input=input, rate_hz=rate_hz, epochs=epochs, seed=seed
    )
    if cache is not None:
        check_writable(Path(cache))
    with TemporaryDirectory() as temporary:
        return fit_examples(examples, Workspace(Path(cache or temporary)))


def fit_examples(examples: Examples, workspace: Workspace) -> Recogniser:
    """All that is learned from data is learned in here, from `examples` alone."""
    if len(examples.activities) < 2:
        raise InputError(
            "Fewer than two activities have training examples. Add data, or longer recordings."
        )
    settings, folder = examples.settings, workspace.path(("har", examples.fingerprint))
    if RECOGNISER.is_in(folder):
        return load(folder)
    arrays = implementation(settings.method).fit(examples, workspace)
    hashes = tuple(sorted(person_hashes(examples)))
    recogniser = Recogniser(settings, examples.activities, arrays, examples.columns, hashes)
    # parciv is its training data, which does not belong in a cache, and takes only seconds.
    if settings.epochs:
        recogniser.save(folder)
    return recogniser
