"""From a wearer's recordings to stored templates. Start at `enrolment.py`."""
