"""Cross-origin calls (CORS), which a browser may make only from the origins that are listed."""

import re
from collections.abc import Iterable

from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from biowatch.errors import InputError

_ORIGIN = re.compile(r"[a-z][a-z0-9+.-]*://([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:[0-9]{1,5})?")
_USUAL_PORTS = {"http": ":80", "https": ":443"}


def checked_origin(text: str) -> str:
    """The origin as a browser spells it, since the two are compared exactly."""
    origin = text.lower().removesuffix("/")
    if not _ORIGIN.fullmatch(origin):
        raise InputError(
            f"{text!r} is no origin. Give a scheme, a host and any port, such as "
            "https://bank.example, with no path or wildcard."
        )
    return origin.removesuffix(_USUAL_PORTS.get(origin.partition(":")[0], ""))


def allowing(app: ASGIApp, origins: Iterable[str]) -> ASGIApp:
    """Cookies are not allowed, because the service reads none."""
    return CORSMiddleware(
        app,
        allow_origins=[checked_origin(each) for each in origins],
        allow_methods=("GET", "HEAD", "POST", "DELETE"),
        allow_headers=("Authorization", "Content-Encoding", "Idempotency-Key", "X-Request-Id"),
        expose_headers=("Idempotency-Replayed", "Retry-After", "X-Request-Id"),
    )
