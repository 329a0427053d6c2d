"""Measure and correct the FAR by comparing a store's enrolled users with each other.

Start at `fitting.py` for how a calibration is made, and at `in_force.py` for how it is used.
"""
