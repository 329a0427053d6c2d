"""Fit what tells, for one activity, that the watch is on the other wrist or turned round."""

import numpy as np

from biowatch.features.motion import Floats
from biowatch.features.sets import FeatureSet
from biowatch.preprocessing.placement import PLACEMENTS, moved

_EVERY_NTH_WINDOW = 6
_SHRINKAGE = 0.7


def fit_placement(signal: Floats, feature_set: FeatureSet) -> tuple[Floats, Floats]:
    """Linear discriminant analysis of the placements, from windows in the usual frame.

    Gives weights (4, d) on the hand-designed features, and offsets (4,).
    """
    sample = signal[::_EVERY_NTH_WINDOW]
    classes = np.stack([feature_set.of_windows(moved(sample, view)) for view in range(PLACEMENTS)])
    means = classes.mean(axis=1)
    middle = means.mean(axis=0)
    residuals = (classes - means[:, None]).reshape(-1, len(middle))
    covariance = (1 - _SHRINKAGE) * residuals.T @ residuals / len(residuals)
    covariance += _SHRINKAGE * np.diag(residuals.var(axis=0) + 1e-3)
    weights = np.linalg.solve(covariance, (means - middle).T).T
    return weights, -(weights * (means + middle)).sum(axis=1) / 2
