"""phyphox: a file or sheet for each sensor, with Android's sign on iPhones too."""

from dataclasses import replace

from biowatch.readers.columns import Channel
from biowatch.readers.layout import Export, Layout, Sign, choose_layout
from biowatch.readers.unit_names import squash

_STEMS = ("", "acceleration", "linearacceleration", "gyroscope", "gravity")


def recognize(export: Export) -> Layout | None:
    if not export.channels or not all(map(_is_phyphox, export.channels)):
        return None
    layout = choose_layout("phyphox", Sign.ANDROID, export.channels)
    return replace(layout, warnings=("phyphox runs on phones, and the model expects a wrist.",))


def _is_phyphox(channel: Channel) -> bool:
    return (
        channel.stem in _STEMS
        and not channel.qualifier
        and squash(channel.unit or "") in ("ms2", "rads")
        and channel.time is not None
        and squash(channel.table.header[channel.time]) == "times"
    )
