"""ActiGraph: ActiLife's raw CSV, whose preamble has the rate, and the `.gt3x`. Both are in g."""

import re

from biowatch.readers.columns import channels_named
from biowatch.readers.layout import Export, Layout, Sign, choose_layout, epoch_counts, in_units


def recognize(export: Export) -> Layout | None:
    channels = []
    for table in export.tables:
        if not re.match(r"(?is)(.*created by )?actigraph", table.preamble):
            continue
        if re.search(r"Epoch Period\D*[0:]*[1-9]", table.preamble):
            raise epoch_counts(table)
        own = [channel for channel in export.channels if channel.table is table]
        # ActiLife leaves out the timestamps, the names or both, as it is asked.
        has_time = ":" in table.head[0][0] if table.head else False
        channels += own or channels_named(table, *["time"] * has_time, "ax", "ay", "az")
    if not channels:
        return None
    channels = in_units(channels, accel="g", gyro="deg/s")
    return choose_layout("actigraph", Sign.AS_WRITTEN, channels, is_certain=True)
