"""What each route does, as one transaction of the SDK. Start at `operations.py`."""
