"""PARCIV (Sarwar et al., 2020): k-means, then the three nearest neighbours inside the cluster."""

import numpy as np
from sklearn.cluster import KMeans
from sklearn.neighbors import NearestNeighbors

from biowatch.features.motion import Floats
from biowatch.features.sets import FIRST
from biowatch.har.examples import Examples
from biowatch.har.fitting import Arrays, Predictor, balanced, fit_scaling, scaled
from biowatch.har.settings import TABLE, Settings
from biowatch.training.workspace import Workspace

_CLUSTERS = 8
_NEIGHBOURS = 3


def fit(examples: Examples, workspace: Workspace) -> Arrays:
    seed, rows = examples.settings.seed, _rows(examples.values, examples.settings)
    scaling = fit_scaling(rows)
    points, labels = balanced(scaled(rows, scaling), examples.codes, seed)
    means = KMeans(min(_CLUSTERS, len(points)), random_state=seed).fit(points)
    # Data with fewer distinct points than clusters leaves some empty.
    used, cluster = np.unique(means.labels_, return_inverse=True)
    return {
        **scaling,
        "centres": means.cluster_centers_[used],
        "points": points,
        "labels": labels.astype(np.uint16),
        "cluster": cluster.astype(np.uint8),
    }


def predictor(arrays: Arrays, settings: Settings, classes: int) -> Predictor:
    """Probabilities are the shares of the neighbours' votes."""
    centres = arrays["centres"]
    members = [np.flatnonzero(arrays["cluster"] == index) for index in range(len(centres))]
    searches = [
        NearestNeighbors(n_neighbors=min(_NEIGHBOURS, len(rows))).fit(arrays["points"][rows])
        for rows in members
    ]

    def predict(values: Floats) -> Floats:
        points = scaled(_rows(values, settings), arrays)
        nearest = (np.square(centres).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1)
        shares = np.empty((len(points), classes), dtype=np.float32)
        for index in np.unique(nearest):
            found = searches[index].kneighbors(points[nearest == index], return_distance=False)
            votes = np.eye(classes)[arrays["labels"][members[index][found]]]
            # The nearest neighbour settles a tie, which would else go to the first name.
            weights = 1 + 1e-3 * (np.arange(found.shape[1]) == 0)
            shares[nearest == index] = np.average(votes, axis=1, weights=weights)
        return shares

    return predict


def _rows(values: Floats, settings: Settings) -> Floats:
    of_windows = settings.variant == "features" and settings.input != TABLE
    return FIRST.of_windows(values) if of_windows else values[:, 0]
