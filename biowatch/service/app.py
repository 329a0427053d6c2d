"""The ASGI application: the routes, and what an operator watches it by."""

from functools import cache, partial
from typing import Annotated

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.exceptions import HTTPException

from biowatch.auth.authenticator import Authenticator
from biowatch.service import routes
from biowatch.service.guards import about_everybody, replica_of
from biowatch.service.http.access import Caller
from biowatch.service.http.answers import HealthAnswer
from biowatch.service.http.edge import Edge
from biowatch.service.http.origins import allowing
from biowatch.service.http.problems import problem_of
from biowatch.service.http.scopes import Scope
from biowatch.service.limits import Limits
from biowatch.service.openapi import document_of
from biowatch.service.replica import Replica

_operations = APIRouter()


def create_app(auth: Authenticator, limits: Limits) -> FastAPI:
    """Serve `auth`, which the caller closes. It makes the store if there is none."""
    replica = Replica(auth, limits)
    app = FastAPI(
        # FastAPI's own pages would load scripts from other hosts.
        docs_url=None,
        redoc_url=None,
        # Its traces would hold the paths, and so the users' ids.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        redirect_slashes=False,
        lifespan=replica.running,
    )
    app.state.replica = replica
    app.include_router(routes.router)
    app.include_router(_operations)
    app.add_middleware(Edge, metrics=replica.metrics)
    if limits.origins:
        # Around the edge, so that a page can read the failures too.
        app.add_middleware(allowing, origins=limits.origins)
    for kind in (HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _as_problem)
    app.openapi = cache(partial(document_of, app))  # type: ignore[method-assign]
    return app


async def _as_problem(_: Request, error: Exception) -> Response:
    return problem_of(error).response()


@_operations.get("/healthz")
async def healthz() -> HealthAnswer:
    """Say that the process runs. It needs no key."""
    return {"status": "ok"}


@_operations.get("/readyz")
async def readyz(request: Request) -> HealthAnswer:
    """Say that the database takes writes and the master key opens it. It needs no key."""
    replica = replica_of(request)
    await replica.look_up(replica.handlers.vault.ping)
    return {"status": "ok"}


@_operations.get("/metrics", response_class=PlainTextResponse)
async def metrics(
    request: Request, _: Annotated[Caller, about_everybody(Scope.METRICS)]
) -> Response:
    """Give this process's metrics for Prometheus. Scope: metrics."""
    registry = replica_of(request).metrics.registry
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
