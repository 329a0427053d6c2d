"""The per-activity classifiers of Mekruksavanich and Jitpattanakul (Sensors 22(8):3094, 2022).

They name one of the people they were trained on for any motion, so they cannot verify anybody.
Start at `classifier.py`.
"""

from biowatch.closed_set.classifier import Classifier, Prediction, load, train

__all__ = ["Classifier", "Prediction", "load", "train"]
