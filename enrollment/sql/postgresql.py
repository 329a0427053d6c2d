"""The engine for a PostgreSQL server. Only a store on one imports this, and so its driver."""

import re
from typing import Any, Self

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Engine, create_engine, event, make_url
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError

from enrollment.errors import UsageError

_POOLED_CONNECTIONS = 10
# Unless the location has its own. Without them, a server that vanished is waited for for minutes.
_NETWORK_TIMEOUTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "20000",
}
_READ_ONLY = "The database is read-only, as a standby is. Point the store at the primary."
_FULL = "The database has no connection to spare. Raise its limit, or use a pooler."
_BY_SQLSTATE = {
    "25006": _READ_ONLY,
    "3F000": "The database has no schema for the tables. Make one, or check search_path.",
    "42501": "The database's role lacks a privilege. Let it create and change the vault's tables.",
    "53100": "The database's disk is full. Free some space and try again.",
    "55P03": "Another process keeps the store locked. Try again, or stop that process.",
}
# A failure to connect has no SQLSTATE, only words, which may quote a part of the location.
_BY_WORDS = {
    "read-only|hot standby": _READ_ONLY,
    "no password supplied": "The database needs a password. Set PGPASSFILE or PGPASSWORD.",
    "authentication failed|no such user": "The role or its password is wrong. Check both.",
    "role .* does not exist": "The database has no such role. Check the user's name.",
    "database .* does not exist|no such database": "The server has no such database. Create it.",
    "pg_hba": "The server does not admit this host, role or kind of TLS. See its pg_hba.conf.",
    "unsupported startup parameter": "The pooler refuses `options`. Set them on the role instead.",
    "too many (clients|connections)|slots are reserved|no more connections": _FULL,
    "starting up|shutting down|recovery mode": "The database is starting or stopping. Try again.",
    "resolve host|translate host": "The database's host name is not known. Check it.",
    "certificate|ssl": "TLS with the database failed. Check sslmode and the certificates.",
    "refused|no such file": "No database listens there. Check the host, the port and the server.",
    "timeout|timed out|unreachable|no route": "The database does not answer. Check the network.",
    "closed|terminating": "The connection to the database was lost. Try again.",
}


class _Cursor(psycopg.Cursor[Any]):
    def execute(self, query: Any, params: Any = None, **options: Any) -> Self:
        # As text, ciphertext would be turned into hex by the server and back again here.
        is_binary = "ciphertext" in query or "manifest" in query
        return super().execute(query, params, **{"binary": is_binary, **options})


def server_engine(location: str) -> Engine:
    """As on SQLite, the caller begins each transaction itself."""
    settings = _NETWORK_TIMEOUTS | _settings_in(location)
    if "," in f"{settings.get('host')}{settings.get('hostaddr')}":
        settings.setdefault("target_session_attrs", "read-write")
    engine = create_engine(
        "postgresql+psycopg://",
        creator=lambda: _connect(settings),
        isolation_level="AUTOCOMMIT",
        pool_size=_POOLED_CONNECTIONS,
        hide_parameters=True,
    )
    event.listen(engine, "handle_error", _leave_a_former_primary)
    return engine


def explained(error: BaseException) -> str:
    """A fixed text, because the driver's own may quote a row or a password."""
    if (state := getattr(error, "sqlstate", None)) in _BY_SQLSTATE:
        return _BY_SQLSTATE[state]
    if isinstance(error, psycopg.OperationalError):
        for words, text in _BY_WORDS.items():
            if re.search(words, str(error), re.IGNORECASE):
                return text
    return (
        f"The database failed with {type(error).__name__}. "
        "Check the store's URL and the server, and try again."
    )


def _settings_in(location: str) -> dict[str, Any]:
    """SQLAlchemy's reading of a URL comes first. Only libpq's has a list of hosts."""
    try:
        url = make_url(location).set(drivername="postgresql+psycopg")
        if "," not in (url.host or "") and "%" not in (url.host or ""):
            return dict(url.get_dialect()().create_connect_args(url)[1])
    except (ArgumentError, ValueError):
        pass
    try:
        return conninfo_to_dict(re.sub(r"^postgres\w*\+\w+:", "postgresql:", location))
    except (psycopg.Error, UnicodeError):
        raise UsageError(
            "The store's location cannot be read. Check its hosts, ports and the names of its "
            "settings, and percent-encode or quote a password."
        ) from None


def _connect(settings: dict[str, Any]) -> psycopg.Connection[Any]:
    connection = psycopg.connect(**{**settings, "autocommit": True, "cursor_factory": _Cursor})
    # A pooler makes up the process id that it announces. Its next transaction may go to another
    # process, which lacks the prepared statements of this one.
    if connection.execute("SELECT pg_backend_pid()").fetchone() != (connection.info.backend_pid,):
        connection.prepare_threshold = None
    return connection


def _leave_a_former_primary(context: ExceptionContext) -> None:
    """Drop the pool's connections, so that new ones can find the server that took over."""
    if isinstance(context.original_exception, psycopg.errors.ReadOnlySqlTransaction):
        context.is_disconnect = True
