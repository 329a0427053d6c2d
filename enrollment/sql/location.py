"""What a store's location names: a SQLite file, or a PostgreSQL server."""

import os
import re
from pathlib import Path

from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from enrollment.errors import UsageError

Location = str | os.PathLike[str]

_SERVER_URL = re.compile(r"postgres(ql)?(\+\w+)?://")
_SETTINGS = re.compile(
    r"\s*(host|hostaddr|port|dbname|user|service|sslmode|passfile|server)\s*=|.*\b(password|pwd)\s*=",
    re.IGNORECASE | re.DOTALL,
)
# A URL that lost its scheme or a slash must not become a file with a password in its name.
_BROKEN_URL = re.compile(
    r"\s*(jdbc:|postgres(ql)?(\+\w+)?:|[^\s/\\:@]+:[^\s/\\@]+@)", re.IGNORECASE
)


def file_of(location: Location) -> Path | None:
    """The SQLite file, or None for a server. No error quotes what may hold a password."""
    text = os.fspath(location)
    if _SERVER_URL.match(text):
        return None
    if "://" in text and not _SETTINGS.match(text):
        text = _path_in(text)
    elif _SETTINGS.match(text) or _BROKEN_URL.match(text):
        if os.path.lexists(text):
            raise UsageError(
                "The store reads as a server's address, but a SQLite file of that very name exists "
                "here. Rename the file, and either name it as the store, or move it to the server "
                "with `biowatch store restore`. Change any password that its name has shown."
            )
        if _SETTINGS.match(text):
            return None
        raise _unknown()
    if not text or text == ":memory:":
        raise _no_file()
    return Path(text).expanduser().absolute()


def _path_in(text: str) -> str:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise _unknown() from None
    if url.get_backend_name() != "sqlite":
        raise _unknown()
    if url.query or url.host:
        raise _no_file()
    return url.database or ""


def _unknown() -> UsageError:
    return UsageError(
        "The store must be a path, a sqlite:/// URL, a postgresql:// URL or libpq's "
        "`host=... dbname=...`."
    )


def _no_file() -> UsageError:
    return UsageError("A SQLite store is a file. Give a path, or sqlite:///PATH and no options.")
