"""Scores to error rates, thresholds and intervals.

A higher score means more likely the wearer, and a score at or above the threshold is accepted.
Genuine scores come before impostor scores, and rates are fractions. Negate distances first.
Scores that are empty, NaN or infinite raise `InputError`.

Start at `rates.py`. `summary.py` takes a whole table of trials to its figures.
"""

from biowatch.metrics.classification import confusion_matrix, macro_f1, precision_recall_f1
from biowatch.metrics.counting import failure_rate, identification_rate, is_supported
from biowatch.metrics.rates import det_curve, equal_error_rate, error_rates, roc_curve
from biowatch.metrics.resampling import interval, trial_weights
from biowatch.metrics.separation import auc, cllr, d_prime, min_cllr
from biowatch.metrics.significance import finner_correction, friedman_aligned_ranks, wilcoxon_test
from biowatch.metrics.summary import summarize_trials
from biowatch.metrics.thresholds import (
    frr_at_far,
    threshold_at_eer,
    threshold_at_far,
    threshold_at_frr,
)

__all__ = [
    "auc",
    "cllr",
    "confusion_matrix",
    "d_prime",
    "det_curve",
    "equal_error_rate",
    "error_rates",
    "failure_rate",
    "finner_correction",
    "friedman_aligned_ranks",
    "frr_at_far",
    "identification_rate",
    "interval",
    "is_supported",
    "macro_f1",
    "min_cllr",
    "precision_recall_f1",
    "roc_curve",
    "summarize_trials",
    "threshold_at_eer",
    "threshold_at_far",
    "threshold_at_frr",
    "trial_weights",
    "wilcoxon_test",
]
