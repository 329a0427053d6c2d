"""From one probe to a recorded decision. Start at `verify` in `verifier.py`."""
