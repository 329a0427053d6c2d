"""Public data sets and users' own folders, as labelled recordings; and the simulator.

Start at `load.py`, which tells what a path holds. `collection.py` reads folders and manifests.
"""
