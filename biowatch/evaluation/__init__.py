"""Every protocol that measures error rates, and its reports.

Start at `run.py`, which takes the options of `study.py` to a protocol and returns a `Result`.
`run_monitor.py` and `run_har.py` do the same for the monitor and for activity recognisers.
"""
