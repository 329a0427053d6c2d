"""The model bundle: inference, back ends, templates and calibration. It has no store.

Start at `model.py`. `analysis.py` holds what a model computes for each window, and `bundle.py`
reads and writes its folder.
"""
