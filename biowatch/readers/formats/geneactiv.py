"""GENEActiv: the `.bin`, and the CSV, which has 100 lines of settings and no column names.

Its columns are the time, acceleration in g, light, the button and temperature.
"""

import re

from biowatch.readers.columns import channels_named
from biowatch.readers.layout import Export, Layout, Sign, choose_layout, epoch_counts, in_units

# The export of epochs adds the sum of magnitudes, three deviations and the peak light.
_EPOCH_COLUMNS = 12


def recognize(export: Export) -> Layout | None:
    channels = []
    for table in export.tables:
        if not re.search(r"(?i)Device Type\W+GENEActiv|^GENEActiv BIN$", table.preamble):
            continue
        own = [channel for channel in export.channels if channel.table is table]
        if not own and table.head and sum(map(bool, table.head[0])) >= _EPOCH_COLUMNS:
            raise epoch_counts(table)
        channels += own or channels_named(table, "time", "ax", "ay", "az")
    if not channels:
        return None
    return choose_layout("geneactiv", Sign.AS_WRITTEN, in_units(channels, "g"), is_certain=True)
