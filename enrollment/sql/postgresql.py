"""The engine for a PostgreSQL server. Only a store on one imports this, and so its driver."""

from typing import Any, Self

import psycopg
from sqlalchemy import URL, Engine, create_engine

_POOLED_CONNECTIONS = 10
# Unless the URL has its own. Without them, a server that vanished is waited for for minutes.
_NETWORK_TIMEOUTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "tcp_user_timeout": "20000",
}


class _Cursor(psycopg.Cursor[Any]):
    def execute(self, query: Any, params: Any = None, **options: Any) -> Self:
        # As text, ciphertext would be turned into hex by the server and back again here.
        return super().execute(query, params, **{"binary": "ciphertext" in query, **options})


def server_engine(url: URL) -> Engine:
    """As on SQLite, the caller begins each transaction itself."""
    return create_engine(
        url.set(drivername="postgresql+psycopg", query={**_NETWORK_TIMEOUTS, **url.query}),
        connect_args={"cursor_factory": _Cursor},
        isolation_level="AUTOCOMMIT",
        pool_size=_POOLED_CONNECTIONS,
        hide_parameters=True,
    )
