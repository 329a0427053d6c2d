"""`Edge`: what happens around every request: load shedding, errors, metrics and the log."""

import logging
import re
import secrets
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from biowatch.service.http.metrics import Metrics
from biowatch.service.http.problems import ProblemError, problem_of, shown_message
from biowatch.service.limits import MAX_REQUESTS_AT_ONCE

_PROBES = ("healthz", "readyz")
# It goes into the log, so it can hold no space or control character.
_REQUEST_ID = re.compile(rb"[\w.:;=+/@|-]{1,128}")

_log = logging.getLogger("biowatch.service.requests")


class Edge:
    """The log names a request's operation and API key, never its path, which has the user's id."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics
        self._open = 0
        metrics.open_requests.set_function(lambda: self._open)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started_s, request_id, status = time.perf_counter(), _request_id_of(scope), 0
        if scope["method"] == "HEAD":
            # A copy, because the server leaves the body out by the method in its own.
            scope = {**scope, "method": "GET"}
        # Routes match the path as it was sent, so that a user's id may hold an encoded slash.
        scope["path"] = scope["raw_path"].partition(b"?")[0].decode("latin-1")

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message["headers"],
                    (b"cache-control", b"no-store"),
                    (b"x-content-type-options", b"nosniff"),
                    (b"x-request-id", request_id.encode()),
                ]
            await send(message)

        self._open += 1
        try:
            if self._open > MAX_REQUESTS_AT_ONCE and scope["path"] != "/healthz":
                raise ProblemError("overloaded", "This replica is overloaded. Try again.")
            await self._app(scope, receive, send_marked)
        except Exception as error:
            problem = problem_of(error)
            if not status:
                response = problem.response()
                # An app shows one message in a recording, so a passing failure must not be it.
                if scope.get("shows_messages") and "retry-after" not in response.headers:
                    response = shown_message(problem.detail)
                await response(scope, receive, send_marked)
        finally:
            self._open -= 1
            self._note(scope, status, request_id, time.perf_counter() - started_s)

    def _note(self, scope: Scope, status: int, request_id: str, seconds: float) -> None:
        operation = getattr(scope.get("endpoint"), "__name__", "none")
        self._metrics.requests.labels(operation, status).inc()
        self._metrics.seconds.labels(operation).observe(seconds)
        if status != 200 or operation not in _PROBES:
            key_id = scope.get("api_key_id", "-")
            line = "request=%s operation=%s status=%d ms=%.1f key=%s"
            _log.info(line, request_id, operation, status, 1000 * seconds, key_id)


def _request_id_of(scope: Scope) -> str:
    """The caller's, so that one id can be followed through their logs and this one."""
    given: bytes = next((value for name, value in scope["headers"] if name == b"x-request-id"), b"")
    return given.decode() if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
