"""The HTTP service, a thin shell over `Authenticator`. Its interface is HTTP, not Python.

Start at `routes.py`. A request passes `guards.py`, and then runs in `handlers/` on a worker thread
of `replica.py`.
"""
