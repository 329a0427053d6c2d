"""A model in the form that a phone runs: ONNX graphs, plain arrays and JSON.

Start at `package.py`.
"""
