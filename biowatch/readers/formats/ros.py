"""ROS's `sensor_msgs/Imu`, whose `linear_acceleration` includes gravity, in spite of its name."""

from dataclasses import replace

from biowatch.readers.column_names import Kind
from biowatch.readers.layout import Export, Layout, Sign, choose_layout


def recognize(export: Export) -> Layout | None:
    if sorted(each.stem for each in export.channels) != ["angularvelocity", "linearacceleration"]:
        return None
    # Acceleration that does lack gravity is still refused, by its values.
    channels = [
        replace(channel, kind=Kind.ACCEL) if channel.kind is Kind.LINEAR else channel
        for channel in export.channels
    ]
    return choose_layout("ros", Sign.ASSUMED_ANDROID, channels)
