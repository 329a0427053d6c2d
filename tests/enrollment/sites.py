"""A store and its key file, and an intruder's view of them, on each database."""

import re
import sqlite3
from contextlib import closing

import psycopg
import pytest

from enrollment import Keyring, Vault
from enrollment.sql import schema
from tests.postgres import shared_postgres

DATABASES = ["sqlite", "postgresql"]
sqlite_only = pytest.mark.parametrize("site", ["sqlite"], indirect=True)
postgresql_only = pytest.mark.parametrize("site", ["postgresql"], indirect=True)


def site_on(database, folder):
    return {"sqlite": Site, "postgresql": PostgresSite}[database](folder)


class Site:
    def __init__(self, folder):
        self.folder = folder
        self.store = folder / "store.db"
        self.key_file = folder / "keyring.json"

    def open(self, **options):
        return Vault(self.store, Keyring(self.key_file), **options)

    def files(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir()}

    def sql(self, statement, *parameters):
        with closing(sqlite3.connect(self.store)) as database, database:
            database.execute("PRAGMA synchronous = OFF")
            return database.execute(statement, parameters).fetchall()

    def rows(self, table):
        return self.sql(f"SELECT * FROM {table} ORDER BY rowid")

    def put_back(self, table, rows):
        self.sql(f"DELETE FROM {table}")
        for row in rows:
            self.sql(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", *row)

    def close(self):
        pass


class PostgresSite(Site):
    """It takes SQLite's spelling of the tests' statements."""

    def __init__(self, folder):
        super().__init__(folder)
        self.store = shared_postgres().new_store()
        self._connection = None

    def files(self):
        """The key file, and each table's live rows as if it were a file."""
        files = super().files() if self.folder.exists() else {}
        for (name,) in self.sql(
            "SELECT tablename FROM pg_tables WHERE schemaname = current_schema"
        ):
            cells = (cell for row in sorted(self.sql(f"TABLE {name}"), key=repr) for cell in row)
            files[name] = b"|".join(c if isinstance(c, bytes) else str(c).encode() for c in cells)
        return files

    def sql(self, statement, *parameters):
        if self._connection is None:
            self._connection = psycopg.connect(self.store, autocommit=True, prepare_threshold=None)
        if "rowid" in statement:
            [table] = {*re.findall(r"vault_\w+", statement)} & {*schema.metadata.tables}
            self._connection.execute(f"ALTER TABLE {table} ADD IF NOT EXISTS rowid serial")
        statement = re.sub(r"x'(\w*)'", r"'\\x\1'", statement).replace("?", "%s")
        cursor = self._connection.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else []

    def close(self):
        if self._connection is not None:
            self._connection.close()
            self._connection = None
