"""The routes of version 1. A function's name is its operation's, and its docstring the summary."""

import json
from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi import Query as InQuery
from pydantic import Field

from biowatch.auth.fleet.fitting import FleetCalibration
from biowatch.auth.fleet.report import FleetReport
from biowatch.service.guards import about_everybody, about_user, about_user_from_an_app, replica_of
from biowatch.service.handlers.operations import Handlers
from biowatch.service.handlers.retries import Call, Reply
from biowatch.service.http import answers
from biowatch.service.http.access import Caller
from biowatch.service.http.bodies import Body, Query, Reading, body_of
from biowatch.service.http.problems import shown_message
from biowatch.service.http.scopes import Scope
from biowatch.service.openapi import MOTION, PUSH_MESSAGE
from biowatch.service.sensor_logger.live import message_in, receive_push

router = APIRouter()

_USER = "/v1/users/{user}"
_MONITOR = _USER + "/monitors/{monitor}"

Administering = Annotated[Call, about_user(Scope.ADMINISTER)]
Confirming = Annotated[Call, about_user(Scope.CONFIRM, Scope.ENROL)]
Enrolling = Annotated[Call, about_user(Scope.ENROL)]
Verifying = Annotated[Call, about_user(Scope.VERIFY)]
OfTheFleet = Annotated[Caller, about_everybody(Scope.ADMINISTER)]
NoQuery = Annotated[Query, InQuery()]


class EnrolQuery(Reading):
    activity: str | None = Field(None, description="What the motion shows. Default: recognise it.")
    add: bool = Field(False, description="Grow the user's enrolment, or make the user.")
    replace: bool = Field(False, description="Discard the user's enrolment for this one.")
    device: str | None = Field(None, description="A label for the make of watch.")


class IdentifyQuery(Reading):
    top: int = Field(10, ge=0, le=1000, description="How much of the ranking to return.")


class OpenQuery(Query):
    shared_clock: bool = Field(
        False, description="Timestamps are Unix time, as the service has it."
    )


class FeedQuery(Reading):
    flush: bool = Field(False, description="Then judge all that has come, as at a stream's end.")


@router.post(_USER + "/enrolment", response_model=answers.EnrolmentAnswer, openapi_extra=MOTION)
async def enrol(
    request: Request, call: Enrolling, query: Annotated[EnrolQuery, InQuery()]
) -> Response:
    """Enrol a user from about a minute of motion. Scope: enrol."""
    body, mode = await _body(request), {"add": query.add, "replace": query.replace}
    return await _run(
        request,
        lambda handlers: handlers.enrol(call, body, query, query.activity, query.device, **mode),
    )


@router.get(_USER + "/enrolment", response_model=answers.EnrolmentAnswer)
async def read_enrolment(request: Request, call: Enrolling) -> Response:
    """Say what is enrolled, what is still needed and whether the user is locked. Scope: enrol."""
    return await _run(request, lambda handlers: handlers.enrolment(call))


@router.post(_USER + "/adaptation", response_model=answers.EnrolmentAnswer, openapi_extra=MOTION)
async def adapt(
    request: Request, call: Enrolling, query: Annotated[Reading, InQuery()]
) -> Response:
    """Move the templates towards motion that another factor confirmed. Scope: enrol."""
    body = await _body(request)
    return await _run(request, lambda handlers: handlers.adapt(call, body, query))


@router.delete(_USER + "/adaptation", status_code=204)
async def undo_adaptation(request: Request, call: Enrolling, _: NoQuery) -> Response:
    """Return to the templates as they were enrolled. Monitors lose their trust. Scope: enrol."""
    return await _run(request, lambda handlers: handlers.undo_adaptation(call))


@router.post(_USER + "/verify", response_model=answers.DecisionAnswer, openapi_extra=MOTION)
async def verify(
    request: Request, call: Verifying, query: Annotated[Reading, InQuery()]
) -> Response:
    """Decide whether this is the user's fresh motion. Any outcome is a 200. Scope: verify."""
    body = await _body(request)
    return await _run(request, lambda handlers: handlers.verify(call, body, query))


@router.post("/v1/identify", response_model=answers.IdentificationAnswer, openapi_extra=MOTION)
async def identify(
    request: Request,
    _: Annotated[Caller, about_everybody(Scope.ADMINISTER)],
    query: Annotated[IdentifyQuery, InQuery()],
) -> Response:
    """Rank the enrolled users. Never log in with it. Scope: administer, not tied to a user."""
    body, replica = await _body(request), replica_of(request)
    reply = await replica.work_aside(lambda: replica.handlers.identify(body, query, query.top))
    return _response(request, reply, 200)


@router.get("/v1/fleet/report", response_model=FleetReport)
async def report_fleet(request: Request, _: OfTheFleet, __: NoQuery) -> Response:
    """Give the FAR among the enrolled users. Scope: administer, not tied to a user."""
    replica = replica_of(request)
    return _response(request, await replica.work_long(replica.handlers.report_fleet), 200)


@router.post("/v1/fleet/calibration", response_model=FleetCalibration)
async def calibrate_fleet(request: Request, caller: OfTheFleet, _: NoQuery) -> Response:
    """Fit thresholds to the enrolled users. Scope: administer, not tied to a user."""
    replica = replica_of(request)
    reply = await replica.work_long(lambda: replica.handlers.calibrate_fleet(caller))
    return _response(request, reply, 200)


@router.delete("/v1/fleet/calibration", status_code=204)
async def reset_fleet(request: Request, caller: OfTheFleet, _: NoQuery) -> Response:
    """Go back to the shipped thresholds. Scope: administer, not tied to a user."""
    return await _run(request, lambda handlers: handlers.reset_fleet(caller))


@router.post(_USER + "/monitors", response_model=answers.MonitorAnswer, status_code=201)
async def open_monitor(
    request: Request, call: Verifying, query: Annotated[OpenQuery, InQuery()]
) -> Response:
    """Start to follow a stream of the user's motion. Scope: verify."""
    shared = query.shared_clock
    return await _run(
        request, lambda handlers: handlers.open_monitor(call, shared_clock=shared), 201
    )


@router.post(_MONITOR + "/motion", response_model=answers.MonitorAnswer, openapi_extra=MOTION)
async def feed_monitor(
    request: Request, call: Verifying, monitor: str, query: Annotated[FeedQuery, InQuery()]
) -> Response:
    """Send any number of samples, on one clock for all chunks. Scope: verify."""
    body = await _body(request)
    return await _run(
        request,
        lambda handlers: handlers.feed_monitor(call, monitor, body, query, flush=query.flush),
    )


@router.get(_MONITOR, response_model=answers.MonitorAnswer)
async def read_monitor(request: Request, call: Verifying, monitor: str) -> Response:
    """Give the status now. Ask before each sensitive action. Scope: verify."""
    return await _run(request, lambda handlers: handlers.read_monitor(call, monitor))


@router.post(_MONITOR + "/confirm", response_model=answers.MonitorAnswer)
async def confirm(request: Request, call: Confirming, monitor: str, _: NoQuery) -> Response:
    """Report that the wearer passed another factor, which gives trust. Scope: confirm or enrol."""
    return await _run(request, lambda handlers: handlers.confirm(call, monitor))


@router.delete(_MONITOR, status_code=204)
async def close_monitor(request: Request, call: Verifying, monitor: str, _: NoQuery) -> Response:
    """End a monitor, and delete its waiting samples. Scope: verify."""
    return await _run(request, lambda handlers: handlers.close_monitor(call, monitor))


async def _shows_messages(
    request: Request,
    messages: Annotated[
        bool, InQuery(description="Give refusals and alarms as text with status 499.")
    ] = False,
) -> bool:
    """It comes before the key's check, so that the edge words that refusal as asked too."""
    request.scope["shows_messages"] = messages
    return messages


@router.post(
    _USER + "/sensor-logger", response_model=answers.PushAnswer, openapi_extra=PUSH_MESSAGE
)
async def sensor_logger(
    request: Request,
    shows_messages: Annotated[bool, Depends(_shows_messages)],
    call: Annotated[Call, about_user_from_an_app(Scope.ENROL, Scope.VERIFY)],
) -> Response:
    """Take Sensor Logger's push: enrol until ready (scope enrol), then monitor (scope verify)."""
    body, replica = await _body(request), replica_of(request)
    reply = await replica.work(lambda: receive_push(replica.handlers, call, body))
    if shows_messages and (text := message_in(reply)):
        return shown_message(text)
    return _response(request, reply, 200)


@router.post(_USER + "/unlock", status_code=204)
async def unlock(request: Request, call: Administering, _: NoQuery) -> Response:
    """End the user's lock, and forget their rejections. Scope: administer."""
    return await _run(request, lambda handlers: handlers.unlock(call))


@router.get(_USER + "/export", response_model=answers.ExportAnswer)
async def export(request: Request, call: Administering) -> Response:
    """Give all that is held on the user, in the clear. Scope: administer."""
    return await _run(request, lambda handlers: handlers.export(call))


@router.delete(_USER, status_code=204)
async def erase(request: Request, call: Administering, _: NoQuery) -> Response:
    """Erase the user, with their monitors, stored answers and tied keys. Scope: administer."""
    return await _run(request, lambda handlers: handlers.erase(call))


async def _body(request: Request) -> Body:
    return await body_of(request, replica_of(request).limits.body_bytes)


async def _run(request: Request, job: Callable[[Handlers], Reply], status: int = 200) -> Response:
    replica = replica_of(request)
    return _response(request, await replica.work(lambda: job(replica.handlers)), status)


def _response(request: Request, reply: Reply, status: int) -> Response:
    headers = {"Idempotency-Replayed": "true"} if reply.is_repeat else {}
    if reply.answer is None:
        return Response(status_code=204, headers=headers)
    if not reply.is_repeat and (result := reply.answer.get("outcome") or reply.answer.get("state")):
        replica_of(request).metrics.results.labels(request.scope["endpoint"].__name__, result).inc()
    return Response(json.dumps(reply.answer, allow_nan=False), status, headers, "application/json")
