"""Hand-designed features of a window, and the network's input.

Start at `handcrafted.py`. Stored templates depend on these exact values.
"""
