"""Which enrolled user a probe matches best. Start at `ranking.py`."""
