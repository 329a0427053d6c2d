"""A file for each public data set. Start at `catalogue.py`, which tells them apart."""
