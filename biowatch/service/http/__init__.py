"""Requests and answers: access, bodies, errors and metrics. Nothing here opens the store.

Start at `edge.py`, which surrounds every request.
"""
