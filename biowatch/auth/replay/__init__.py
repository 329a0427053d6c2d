"""The replay guard, which refuses motion that it has seen before. Start at `history.py`."""

from biowatch.auth.replay.history import ReplayHistory, ReplayHistoryError

__all__ = ["ReplayHistory", "ReplayHistoryError"]
