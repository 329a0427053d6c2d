"""Load the sets that hold ready windows or features instead of recordings."""

from pathlib import Path

from biowatch.datasets.feature_table import is_feature_table, load_feature_table, load_features
from biowatch.datasets.labelled import Prepared
from biowatch.datasets.load import manifests_in
from biowatch.datasets.published.catalogue import published_sets
from biowatch.datasets.published.hongn import hongn_files
from biowatch.datasets.published.wisdm import is_wisdm

__all__ = ["Prepared", "load_features", "load_prepared"]


def load_prepared(path: str | Path) -> Prepared | None:
    """Load UCI-HAR, ExtraSensory or a feature table. Anything else is for `load_dataset`: None."""
    path = Path(path)
    if not path.exists() or manifests_in(path) or is_wisdm(path) or hongn_files(path):
        return None
    if sets := published_sets(path):
        return sets[0].prepared(path) if len(sets) == 1 and sets[0].prepared else None
    return load_feature_table(path) if path.is_file() and is_feature_table(path) else None
