"""Listening: the socket, TLS and the log."""

import gc
import ipaddress
import logging
import socket
import ssl
from dataclasses import dataclass
from pathlib import Path

import uvicorn
from threadpoolctl import threadpool_limits

from biowatch.auth.authenticator import Authenticator
from biowatch.errors import InputError
from biowatch.service.app import create_app
from biowatch.service.http.protocol import BoundedProtocol
from biowatch.service.limits import SHUTDOWN_DEADLINE_S, Limits

# Longer than the minute for which load balancers commonly keep an idle connection.
_KEEP_ALIVE_S = 75
_TLS_1_2_CIPHERS = "ECDHE+AESGCM:ECDHE+CHACHA20"

_log = logging.getLogger("biowatch.service")


@dataclass(frozen=True)
class Listener:
    """Where and how to listen. With `client_ca`, clients must show a certificate that it signed."""

    host: str
    port: int
    certificate: Path | None = None
    private_key: Path | None = None
    client_ca: Path | None = None
    behind_proxy: bool = False

    def bind(self) -> socket.socket:
        if self.certificate is None and (self.private_key or self.client_ca):
            raise InputError("--tls-key and --tls-client-ca need a certificate. Give --tls-cert.")
        try:
            family, *_, address = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)[
                0
            ]
            is_loopback = ipaddress.ip_address(address[0]).is_loopback
            if not (is_loopback or self.certificate or self.behind_proxy):
                raise InputError(
                    f"On {self.host}, keys and motion would cross the network in the clear. Give "
                    "--tls-cert and --tls-key, or --behind-proxy if a proxy ends TLS."
                )
            return socket.create_server(address, family=family)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", "that is no host name")
            raise InputError(
                f"Cannot listen on {self.host}:{self.port}: {cause}. Choose another host or port."
            ) from None

    def tls(self) -> ssl.SSLContext | None:
        if self.certificate is None:
            return None
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.set_ciphers(_TLS_1_2_CIPHERS)
        try:
            # The empty password makes an encrypted key an error instead of a prompt.
            context.load_cert_chain(self.certificate, self.private_key, password="")
            if self.client_ca is not None:
                context.load_verify_locations(self.client_ca)
                context.verify_mode = ssl.CERT_REQUIRED
        except OSError:
            raise InputError(
                "The TLS files cannot be loaded. Give a PEM certificate and its unencrypted key."
            ) from None
        return context


def run(auth: Authenticator, listener: Listener, limits: Limits) -> None:
    """Serve until SIGINT or SIGTERM, and then finish the requests that are open."""
    tls = listener.tls()
    with listener.bind() as bound:
        logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
        _log.setLevel(logging.INFO)
        # Its warnings quote bytes of a malformed upload.
        logging.getLogger("python_multipart").setLevel(logging.CRITICAL)
        app = create_app(auth, limits)
        # uvicorn's access log would hold the paths, and so the users' ids.
        config = uvicorn.Config(
            app,
            http=BoundedProtocol,
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            timeout_keep_alive=_KEEP_ALIVE_S,
            timeout_graceful_shutdown=SHUTDOWN_DEADLINE_S,
        )
        config.load()
        config.ssl = tls
        host, port = bound.getsockname()[:2]
        place = f"[{host}]" if bound.family == socket.AF_INET6 else host
        _log.info("Serving on %s://%s:%d", "https" if tls else "http", place, port)
        if (vault := auth.host().vault()).path is None:
            _log.info("The store is on PostgreSQL.")
        else:
            _log.warning(
                "The store is the SQLite file %s, which suits one machine. "
                "For PostgreSQL, give --store or set BIOWATCH_STORE.",
                vault.path,
            )
        if not vault.api_keys.exist():
            _log.warning(
                "No API key exists yet. Run `biowatch api-keys create --scope administer`."
            )
        if not auth.host().policy.replay_guard:
            _log.warning("The replay guard is off: recorded motion will be accepted again.")
        # Otherwise the collector runs within every request, and now and then walks all libraries.
        gc.freeze()
        gc.set_threshold(20_000)
        # The matrices are small, so a pool of BLAS threads would only spin.
        with threadpool_limits(1):
            uvicorn.Server(config).run([bound])
