"""All that decides whether a window is scored, and against which template.

The gate never sees a score. If it did, an impostor's failures could pass as abstentions, which do
not count towards a lockout. Start at `routing.py`.
"""
