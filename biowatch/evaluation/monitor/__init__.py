"""The monitor's delay and false alarms on spliced streams. Start at `takeover.py`."""
