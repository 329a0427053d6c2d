"""Record the public interface of a release: its names, commands, flags and routes.

    python scripts/make_surface_fixture.py tests/fixtures/surface/0.1.0.json

`tests/test_released_surface.py` then fails if a later version lacks any part of it.
"""

import dataclasses
import enum
import inspect
import json
import pkgutil
import re
import sys
import tempfile
from pathlib import Path

import typer

import biowatch
from biowatch.cli.main import build_app
from biowatch.service.app import create_app
from biowatch.service.limits import Limits

# The names that docs/api.md leaves to other pages, beside each package's `__all__`.
_MEMBERS_ON_OTHER_PAGES = {
    "biowatch.readers": "read_scores",
    "biowatch.datasets.hapt": "BASIC_ACTIVITIES TEST_PEOPLE",
    "biowatch.auth.replay": "ReplayHistory ReplayHistoryError",
    "biowatch.auth.replay.ReplayHistory": "seen remember to_bytes from_bytes",
    "enrollment.Vault": "read transaction users all_templates export erase compact check backup "
    "restore close",
    "enrollment.Snapshot": "templates state seal unseal",
    "enrollment.Transaction": "put_template put_state record",
    "enrollment.KeyWrapper": "active_key_id wrap unwrap",
}
_PACKAGES = ("biowatch", "biowatch.metrics", "biowatch.har", "biowatch.closed_set", "enrollment")
# Users get these from the SDK and never make one, so their constructors are internal.
_NOT_CONSTRUCTED = (
    *("Model", "Template", "Monitor", "Recording", "Recogniser", "Classifier"),
    *("Snapshot", "Transaction", "KeyWrapper", "ReplayHistory"),
)
_DOCUMENTED_ATTRIBUTES = {
    "Model": "id activities",
    "Template": "activity model_id seconds",
    "Recording": "time accel gyro_time gyro duration_s report",
    "Recogniser": "id activities columns",
    "Classifier": "people",
}


def documented_names() -> list[str]:
    reference = (Path(biowatch.__file__).parents[1] / "docs/api.md").read_text("utf-8")
    names = {
        f"{module}.{name}"
        for module, section in re.findall(r"^## `(.*?)`(.*?)(?=^## )", reference, re.M | re.S)
        for name in re.findall(r"^\| `([\w.]+)(?:\(.*?\))?` \|", section, re.M)
    }
    for package in _PACKAGES:
        names |= {f"{package}.{name}" for name in pkgutil.resolve_name(package).__all__}
    for owner, members in _MEMBERS_ON_OTHER_PAGES.items():
        names |= {f"{owner}.{name}" for name in members.split()}
    return sorted(names)


def parameters_of(function) -> list[str]:
    """Each as `KIND name`, with `=` and its default if it has one."""

    def default(value) -> str:
        if value is inspect.Parameter.empty:
            return ""
        return f"={value!r}" if isinstance(value, bool | int | float | str | None) else "=..."

    found = inspect.signature(function).parameters.values()
    return [f"{each.kind.name} {each.name}{default(each.default)}" for each in found]


def members_of(kind: type) -> list[str]:
    if issubclass(kind, enum.Enum):
        return [f"{member.name}={member.value}" for member in kind]
    if issubclass(kind, BaseException):
        return [f"is a {base.__name__}" for base in kind.__mro__[1:-1]]
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    if kind.__name__ not in _NOT_CONSTRUCTED:
        return fields
    documented = _DOCUMENTED_ATTRIBUTES.get(kind.__name__, "").split()
    return [name for name in documented if name in fields or hasattr(kind, name)]


def describe_name(name: str) -> dict[str, list[str]]:
    found = pkgutil.resolve_name(name)
    if not inspect.isclass(found):
        return {"parameters": parameters_of(found)} if callable(found) else {}
    if issubclass(found, enum.Enum | BaseException) or found.__name__ in _NOT_CONSTRUCTED:
        return {"members": members_of(found)}
    return {"members": members_of(found), "parameters": parameters_of(found)}


def describe_commands(command=None, path: str = "biowatch") -> dict[str, dict[str, list[str]]]:
    """Each command's `accepts`, which may only grow, and `requires`, which may only shrink."""
    command = command or typer.main.get_command(build_app())
    accepts, requires, position = [], [], 0
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            position += 1
            spellings = [f"argument {position}"]
        else:
            value = "" if parameter.is_flag else " VALUE"
            spellings = [flag + value for flag in (*parameter.opts, *parameter.secondary_opts)]
        kind = parameter.type_descriptor.annotation
        choices = [each.value for each in kind] if isinstance(kind, enum.EnumType) else []
        accepts += [*spellings, *(f"{spellings[0]}: {choice}" for choice in choices)]
        requires += spellings[:1] if parameter.required else []
    described = {path: {"accepts": sorted(accepts), "requires": sorted(requires)}}
    for name, subcommand in getattr(command, "commands", {}).items():
        described |= describe_commands(subcommand, f"{path} {name}")
    return described


def describe_routes() -> dict[str, dict[str, list[str]]]:
    """As for commands, with the statuses and keys of the answers among `accepts`."""
    with tempfile.TemporaryDirectory() as folder:
        store, keyring = Path(folder, "store.db"), Path(folder, "keyring.json")
        with biowatch.Authenticator(store=store, keyring=keyring) as auth:
            document = create_app(auth, Limits()).openapi()

    def keys(content) -> list[str]:
        schema = content.get("application/json", {}).get("schema", {})
        if "$ref" in schema:
            schema = document["components"]["schemas"][schema["$ref"].split("/")[-1]]
        return list(schema.get("properties", {}))

    described = {}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            parameters = {f"{p['in']} {p['name']}": p for p in operation.get("parameters", [])}
            body = operation.get("requestBody", {}).get("content", {})
            accepts = [*parameters, *(f"body {each}" for each in (*body, *keys(body)))]
            for status, answer in operation["responses"].items():
                if status.startswith("2"):
                    accepts.append(f"answer {status}")
                    accepts += [f"answer {status} {key}" for key in keys(answer.get("content", {}))]
            described[f"{method.upper()} {path}"] = {
                "accepts": sorted(accepts),
                "requires": sorted(name for name, p in parameters.items() if p.get("required")),
            }
    return described


if __name__ == "__main__":
    surface = {
        "names": {name: describe_name(name) for name in documented_names()},
        "commands": describe_commands(),
        "routes": describe_routes(),
    }
    Path(sys.argv[1]).write_text(json.dumps(surface, indent=1) + "\n")
