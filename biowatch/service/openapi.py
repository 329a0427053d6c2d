"""The parts of the OpenAPI document that FastAPI cannot see: what the service reads by itself."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic.json_schema import models_json_schema

from biowatch.service.guards import MAX_IDEMPOTENCY_KEY_CHARACTERS
from biowatch.service.http.bodies import Arrays
from biowatch.service.http.problems import MEDIA_TYPE, STATUSES
from biowatch.service.sensor_logger.messages import PushMessage

_SCHEMAS = "#/components/schemas/"
_FILE = {"type": "string", "format": "binary"}
_FORM = {
    "type": "object",
    "properties": {"file": {"type": "array", "items": _FILE, "minItems": 1}},
    "required": ["file"],
}
MOTION = {
    "requestBody": {
        "required": True,
        "description": "Arrays, or a recorder's CSV or JSON files, alone or in a zip or gzip. "
        "Any body may have Content-Encoding: gzip.",
        "content": {
            "application/json": {"schema": {"$ref": _SCHEMAS + "Arrays"}},
            "multipart/form-data": {"schema": _FORM},
            "application/octet-stream": {"schema": _FILE},
        },
    }
}
PUSH_MESSAGE = {
    "requestBody": {
        "required": True,
        "content": {"application/json": {"schema": {"$ref": _SCHEMAS + "PushMessage"}}},
    }
}

_USER = {
    "name": "user",
    "in": "path",
    "required": True,
    "description": "The user's id, percent-encoded.",
    "schema": {"type": "string", "minLength": 1, "maxLength": 1024},
}
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "For an hour, a retry with this key gets the first answer and changes nothing.",
    "schema": {"type": "string", "minLength": 1, "maxLength": MAX_IDEMPOTENCY_KEY_CHARACTERS},
}
_REQUEST_ID = {
    "name": "X-Request-Id",
    "in": "header",
    "description": "It comes back, and is logged. The service makes one if it is absent or odd.",
    "schema": {"type": "string"},
}
_PROBLEM_FIELDS = {
    "type": {"type": "string"},
    "title": {"type": "string"},
    "status": {"type": "integer"},
    "code": {"type": "string", "description": f"One of: {', '.join(STATUSES)}."},
    "detail": {"type": "string", "description": "The cause and the remedy, for people."},
}
_CAUSE = {"type": "string", "description": "Why motion that was read could not be used."}
_PROBLEM = {
    "type": "object",
    "properties": _PROBLEM_FIELDS | {"cause": _CAUSE},
    "required": list(_PROBLEM_FIELDS),
}


def document_of(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(
        title="biowatch",
        version=version("biowatch"),
        summary="Tell from smartwatch motion whether the wearer is the person who enrolled.",
        routes=app.routes,
    )
    schemas = document["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    bodies = models_json_schema(
        [(Arrays, "validation"), (PushMessage, "validation")], ref_template=_SCHEMAS + "{model}"
    )
    schemas |= bodies[1]["$defs"] | {"Problem": _PROBLEM}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            _complete(operation, path, method)
    return document


def _complete(operation: dict[str, Any], path: str, method: str) -> None:
    operation["operationId"] = operation["summary"].lower().replace(" ", "_")
    operation["summary"] = operation.pop("description")
    if "{user}" in path:
        retries = [] if method == "get" else [_IDEMPOTENCY_KEY]
        operation["parameters"] = [_USER, *operation.get("parameters", []), *retries]
    operation["parameters"] = [*operation.get("parameters", []), _REQUEST_ID]
    problem = {MEDIA_TYPE: {"schema": {"$ref": _SCHEMAS + "Problem"}}}
    operation["responses"].pop("422", None)
    if operation["operationId"] == "sensor_logger":
        text = {"text/plain": {"schema": {"type": "string"}}}
        operation["responses"]["499"] = {"description": "A message to show.", "content": text}
    operation["responses"] |= {
        "4XX": {"description": "The request was refused.", "content": problem},
        "5XX": {"description": "No decision. Retry with the same key.", "content": problem},
    }
