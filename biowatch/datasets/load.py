"""Tell what kind of data set a path holds, and load it."""

from pathlib import Path
from typing import Any

from biowatch.datasets.collection import load_folders, load_manifest
from biowatch.datasets.feature_table import is_feature_table
from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.published.catalogue import PublishedSet, published_sets
from biowatch.datasets.published.hongn import hongn_files, load_hongn
from biowatch.datasets.published.realworld import has_realworld_folders
from biowatch.datasets.published.wisdm import is_wisdm, load_wisdm
from biowatch.errors import InputError

_USE_HAR = "Use it with `biowatch har`, or with load_prepared in Python."


def load_dataset(path: str | Path, **options: Any) -> list[LabelledRecording]:
    """Load a published set of recordings, a manifest table or `<person>/<activity>/<files>`.

    `options` are those of `biowatch.read`, for the files of a manifest or of folders.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a data set's folder or its manifest.")
    manifests = manifests_in(path)
    if len(manifests) > 1:
        raise InputError(f"{path} has several manifests. Give the path of the one to use.")
    if manifests:
        return load_manifest(manifests[0], **options)
    if is_wisdm(path):
        return load_wisdm(path)
    if hongn_files(path):
        return load_hongn(path)
    if path.is_dir() and not has_realworld_folders(path):
        # A user's own folders come first, whatever their files are named.
        try:
            return load_folders(path, **options)
        except InputError:
            if not published_sets(path):
                raise
    if sets := published_sets(path):
        return _load_published(path, *sets)
    if path.is_dir():
        return load_folders(path, **options)
    if is_feature_table(path):
        raise InputError(
            f"{path} has no path column, so it is a table of features, not of recordings. "
            f"{_USE_HAR} A manifest needs the columns path, person and activity."
        )
    return load_manifest(path, **options)


def _load_published(
    path: Path, published: PublishedSet, *others: PublishedSet
) -> list[LabelledRecording]:
    if others:
        names = " and ".join(each.name for each in (published, *others))
        raise InputError(f"{path} holds {names}. Give the folder of one data set.")
    if published.recordings is None:
        raise InputError(f"{path} is {published.name}, which has no recordings. {_USE_HAR}")
    if recordings := published.recordings(path):
        return recordings
    raise InputError(
        f"{path} holds no usable recording of {published.name}. Give the set's original files."
    )


def manifests_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("[Mm]anifest.*"))
