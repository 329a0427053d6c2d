"""The `Authenticator`, and all that it decides and stores about a user.

Start at `authenticator.py`: each of its verbs leads to one folder. `policy.py` holds what an app
asks for, and `lockout.py` the limit on failed attempts.
"""
