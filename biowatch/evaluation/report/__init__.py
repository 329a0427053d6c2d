"""Results as text, as one HTML page and as tables for a spreadsheet.

Each protocol has a file of its name. `page.py` and `tables.py` lay them out.
"""
