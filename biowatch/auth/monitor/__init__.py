"""Continuous verification of a stream.

Start at `Monitor` in `session.py`. `stream.py` makes the windows, `window.py` scores them,
`sharing.py` refuses replays, and `detector.py` turns the scores into trust or an alarm.
"""
