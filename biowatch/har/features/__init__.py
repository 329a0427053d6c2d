"""The hand-designed features of Khan et al. Start at `sequences.py`."""
