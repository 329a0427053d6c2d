"""Recordings to gap-free 20 Hz windows: the one path that training and verification share.

Start at `windows.py`. `quality.py` finds the windows that no model should judge.
"""
