"""The checks before a route runs: a valid key, its rate, its scope and its user, in that order."""

from collections.abc import AsyncIterator
from typing import Annotated, Any
from urllib.parse import unquote

from fastapi import Depends, Request, Security
from fastapi.security import APIKeyQuery, HTTPAuthorizationCredentials, HTTPBearer

from biowatch.errors import InputError
from biowatch.service.handlers.retries import Call
from biowatch.service.http.access import Caller
from biowatch.service.http.problems import ProblemError
from biowatch.service.http.scopes import Scope
from biowatch.service.replica import Replica
from enrollment.checks import check_user_id

MAX_IDEMPOTENCY_KEY_CHARACTERS = 255

_bearer = HTTPBearer(
    scheme_name="key", description="From `biowatch api-keys create`.", auto_error=False
)
_query = APIKeyQuery(
    name="key",
    scheme_name="key_in_query",
    description="Only a key that is tied to one user and does not administer.",
    auto_error=False,
)
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Security(_bearer)]
_InUrl = Annotated[str | None, Security(_query)]


def replica_of(request: Request) -> Replica:
    replica: Replica = request.app.state.replica
    return replica


def about_everybody(scope: Scope) -> Any:
    """A dependency that gives the `Caller` of a route that no key tied to a user may use."""

    async def guard(request: Request, bearer: _Bearer) -> AsyncIterator[Caller]:
        caller = await _authenticate(request, bearer.credentials if bearer else "")
        with replica_of(request).rates.admitting(caller.key):
            caller.require(scope)
            if caller.key.is_tied:
                raise ProblemError("forbidden", "This needs a key that is not tied to one user.")
            yield caller

    return Depends(guard)


def about_user(*scopes: Scope) -> Any:
    """A dependency that gives the `Call` of a route with a user in its path."""

    async def guard(request: Request, bearer: _Bearer) -> AsyncIterator[Call]:
        caller = await _authenticate(request, bearer.credentials if bearer else "")
        with replica_of(request).rates.admitting(caller.key):
            yield _call_of(request, caller, scopes)

    return Depends(guard)


def about_user_from_an_app(*scopes: Scope) -> Any:
    """The same, for an app that may be unable to set a header."""

    async def guard(request: Request, bearer: _Bearer, in_url: _InUrl) -> AsyncIterator[Call]:
        caller = await _authenticate(request, bearer.credentials if bearer else in_url or "")
        with replica_of(request).rates.admitting(caller.key):
            # Proxies log URLs, so only a key that can do little harm may travel in one.
            if not bearer and (not caller.key.is_tied or caller.may(Scope.ADMINISTER)):
                raise ProblemError(
                    "forbidden",
                    "A key in the URL must be tied to one user, and must not administer. "
                    "Revoke this one, which may have been logged on its way.",
                )
            yield _call_of(request, caller, scopes)

    return Depends(guard)


def _call_of(request: Request, caller: Caller, scopes: tuple[Scope, ...]) -> Call:
    caller.require(*scopes)
    user = _user_of(request)
    if not replica_of(request).handlers.vault.api_keys.covers(caller.key, user):
        raise ProblemError("forbidden", "This key is tied to another user.")
    query = sorted(request.query_params.multi_items())
    target = f"{request.method} {unquote(request.scope['path'])} {query}"
    return Call(caller, user, target, _idempotency_key_of(request))


async def _authenticate(request: Request, token: str) -> Caller:
    replica = replica_of(request)
    keys = replica.handlers.vault.api_keys
    key = await replica.look_up(lambda: keys.authenticate(token)) if token else None
    if key is None:
        raise ProblemError(
            "unauthenticated",
            "The API key is missing, wrong or revoked. Send `Authorization: Bearer KEY`.",
            {"WWW-Authenticate": "Bearer"},
        )
    request.scope["api_key_id"] = key.key_id
    return Caller(key, token)


def _user_of(request: Request) -> str:
    try:
        user = unquote(request.path_params["user"], errors="strict")
    except UnicodeError:
        raise InputError("The user's id is not text. Percent-encode it as UTF-8.") from None
    check_user_id(user)
    return user


def _idempotency_key_of(request: Request) -> str | None:
    # A read is always of the present: a client that marks every request must not get an old one.
    if request.method == "GET" or (key := request.headers.get("idempotency-key")) is None:
        return None
    if not 0 < len(key) <= MAX_IDEMPOTENCY_KEY_CHARACTERS:
        raise InputError(
            f"An Idempotency-Key has 1 to {MAX_IDEMPOTENCY_KEY_CHARACTERS} characters. Use a UUID."
        )
    return key
