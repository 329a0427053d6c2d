"""The options that several commands share. `group.py` says how a set of them is declared."""
