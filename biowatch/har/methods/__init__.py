"""A file for each published method, with its `fit` and `predictor`. `cnn_gru.py` is a short one."""
