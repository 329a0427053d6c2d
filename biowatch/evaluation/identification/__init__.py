"""The identification paper's closed-set protocols. Start at `grid.py`."""
