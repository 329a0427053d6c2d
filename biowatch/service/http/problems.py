"""Every failure as problem+json (RFC 9457). No failure has a 2xx status or an outcome."""

import json
import logging
import traceback
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from pathlib import Path
from typing import Any

from fastapi import Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from biowatch.causes import Cause
from biowatch.errors import BiowatchError, InputError, ModelError, StorageError, UnknownUserError
from enrollment import KeyringError, StoreError, UsageError, VaultError
from enrollment import UnknownUserError as UnknownToVault

MEDIA_TYPE = "application/problem+json"
STATUSES = {
    "unauthenticated": 401,
    "forbidden": 403,
    "no_route": 404,
    "unknown_user": 404,
    "unknown_monitor": 404,
    "wrong_method": 405,
    "slow_upload": 408,
    "already_enrolled": 409,
    "other_model": 409,
    "too_large": 413,
    "bad_input": 422,
    "idempotency_key_reused": 422,
    "rate_limited": 429,
    "headers_too_large": 431,
    "damaged": 500,
    "internal": 500,
    "unavailable": 503,
    "overloaded": 503,
}

_log = logging.getLogger("biowatch.service")


class ProblemError(Exception):
    """A refusal with one of the codes in `STATUSES`. `detail` goes to the caller, not the log."""

    def __init__(
        self,
        code: str,
        detail: str,
        headers: Mapping[str, str] | None = None,
        cause: Cause | None = None,
    ) -> None:
        super().__init__(code)
        self.code, self.detail, self.headers = code, detail, dict(headers or {})
        self.cause = cause

    def response(self) -> Response:
        status = STATUSES[self.code]
        body = {
            "type": "about:blank",
            "title": HTTPStatus(status).phrase,
            "status": status,
            "code": self.code,
            "detail": self.detail,
        }
        if self.cause is not None:
            body["cause"] = self.cause
        retry = {"Retry-After": "1"} if status in (429, 503) else {}
        return Response(json.dumps(body), status, retry | self.headers, MEDIA_TYPE)


def shown_message(text: str) -> Response:
    """The only answer whose text the Sensor Logger app shows to its user."""
    return Response(text, 499, media_type="text/plain")


def unavailable() -> ProblemError:
    return ProblemError(
        "unavailable",
        "The store cannot be used now. Treat this as no decision, and try again with the same "
        "Idempotency-Key.",
    )


def invalid(errors: Iterable[Mapping[str, Any]]) -> ProblemError:
    """From Pydantic's errors, without the input that they quote."""
    first = next(iter(errors))
    place = ".".join(map(str, first["loc"])) or "body"
    return ProblemError("bad_input", f"{place[:100]}: {first['msg']}. See /openapi.json.")


def problem_of(error: Exception) -> ProblemError:
    """Also logs what the operator must know."""
    match error:
        case ProblemError():
            return error
        case RequestValidationError():
            return invalid(error.errors())
        case HTTPException(status_code=405):
            return ProblemError("wrong_method", "The route takes another method.", error.headers)
        case HTTPException(status_code=404):
            return ProblemError("no_route", "There is no such route. See /openapi.json.")
        case UnknownUserError() | UnknownToVault():
            return ProblemError("unknown_user", str(error))
        case InputError():
            return ProblemError("bad_input", str(error), cause=error.cause)
        case UsageError():
            return ProblemError("bad_input", str(error))
        case ModelError():
            return ProblemError("other_model", str(error))
        case BiowatchError() | VaultError():
            # These messages hold no id, key or motion, but may hold the server's paths.
            _log.error("%s", error)
            cause = error.__cause__ if isinstance(error, StorageError) else error
            if isinstance(cause, StoreError | KeyringError):
                return unavailable()
            return ProblemError("damaged", "Stored data cannot be read. See the service's log.")
    # Another library's message may quote motion or keys, so only its place is logged.
    frames = traceback.extract_tb(error.__traceback__)[-6:]
    places = " > ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames)
    _log.error("Unexpected %s at %s", type(error).__name__, places)
    return ProblemError("internal", "The service failed. Treat this as no decision, and report it.")
