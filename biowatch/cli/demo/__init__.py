"""`biowatch demo`. Start at `command.py`."""
