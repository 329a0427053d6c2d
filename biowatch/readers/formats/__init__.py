"""One module a recorder, found by being here.

Each has `recognize(export: Export) -> Layout | None`, which answers None unless the export is
that recorder's. They are asked in alphabetical order, and an export that none claims is read as a
plain table. An export whose columns are not recognisable has tables and no channels.
"""

import pkgutil
from importlib import import_module

from biowatch.readers.layout import Export, Layout


def recorder_layout(export: Export) -> Layout | None:
    for module in pkgutil.iter_modules(__path__):
        layout: Layout | None = import_module(f"{__name__}.{module.name}").recognize(export)
        if layout:
            return layout
    return None
