"""The accuracy of activity recognisers, and their effect as the gate.

Start at `cross_validation.py`.
"""
