"""SQLite and PostgreSQL: connections, tables and migrations. Start at `schema.py`."""
