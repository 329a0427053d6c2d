"""Flax NNX modules, one network a file, and the builder of ONNX graphs.

Start at `resnet_se.py`, the network of the bundled model.
"""
