"""The HTTP push of the Sensor Logger app. Start at `live.py`."""
