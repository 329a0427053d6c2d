"""Continuous verification of a stream.

Start at `Monitor` in `session.py`. `stream.py` makes the windows, and `detector.py` turns their
scores into trust or an alarm.
"""
