"""`biowatch serve`."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from biowatch.cli.allocator import keep_freed_memory
from biowatch.cli.options.authenticating import Monitoring, monitors
from biowatch.errors import InputError
from biowatch.service.limits import Limits


def _tls_file(name: str, text: str) -> Any:
    return typer.Option(name, exists=True, dir_okay=False, help=text, rich_help_panel="TLS")


def _limit(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Limits")


@monitors
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    tls_cert: Annotated[Path | None, _tls_file("--tls-cert", "A PEM certificate chain.")] = None,
    tls_key: Annotated[Path | None, _tls_file("--tls-key", "Its private key.")] = None,
    tls_client_ca: Annotated[
        Path | None, _tls_file("--tls-client-ca", "Admit only clients that this CA signed.")
    ] = None,
    behind_proxy: Annotated[
        bool,
        typer.Option(
            "--behind-proxy", help="Allow plain HTTP beyond loopback.", rich_help_panel="TLS"
        ),
    ] = False,
    allow_origin: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ORIGIN", help="Let web pages from this origin call it. Repeat it for several."
        ),
    ] = None,
    allow_adaptation: Annotated[
        bool,
        typer.Option(
            "--allow-adaptation", help="Let keys that enrol adapt too.", rich_help_panel="Policy"
        ),
    ] = False,
    max_body_mib: Annotated[float, _limit("The largest body.")] = Limits.body_bytes / 2**20,
    rate_limit: Annotated[float, _limit("Requests a second for each key.")] = Limits.rate,
    tied_rate_limit: Annotated[
        float, _limit("The same, for a key that is tied to one user.")
    ] = Limits.tied_rate,
    monitor_lifetime_s: Annotated[
        float, _limit("A monitor expires this long after its last change.")
    ] = Limits.monitor_lifetime_s,
    *,
    settings: Monitoring,
) -> None:
    """Serve enrolment, verification and monitors over HTTP, to holders of API keys."""
    numbers = (max_body_mib, rate_limit, tied_rate_limit, monitor_lifetime_s)
    if not all(1e-6 <= number <= 1e9 for number in numbers):
        raise InputError("Each limit must be a number above 0, and at most 1e9.")
    keep_freed_memory()
    from biowatch.service.http.origins import checked_origin
    from biowatch.service.server import Listener, run

    listener = Listener(host, port, tls_cert, tls_key, tls_client_ca, behind_proxy)
    origins = tuple(map(checked_origin, allow_origin or ()))
    body_bytes = int(max_body_mib * 2**20)
    limits = Limits(body_bytes, rate_limit, tied_rate_limit, monitor_lifetime_s, origins)
    policy = replace(settings.policy(), allow_adaptation=allow_adaptation)
    with settings.open(policy) as auth, suppress(KeyboardInterrupt):
        run(auth, listener, limits)
