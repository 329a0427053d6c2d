"""Published activity recognisers behind one interface. Any of motion can be the gate.

Start at `recogniser.py` to use one, and at `training.py` to fit one. `settings.py` lists the
methods, and `methods/` has a file for each.
"""

from biowatch.har.recogniser import Recogniser, load
from biowatch.har.training import fit

__all__ = ["Recogniser", "fit", "load"]
