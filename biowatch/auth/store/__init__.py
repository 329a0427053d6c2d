"""The vault as the SDK uses it: templates and state as objects, and biowatch's own errors.

Start at `registry.py`, which opens the vault and hands out a `Wearer`.
"""
