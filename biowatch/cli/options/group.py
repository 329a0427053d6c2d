"""Declare options that several commands share once, as the fields of a dataclass."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

Command = Callable[..., None]


def option_group(name: str, group: type) -> Callable[[Command], Command]:
    """A decorator that shows `group`'s fields as options, in place of the parameter `name`."""

    def decorate(command: Command) -> Command:
        options = inspect.signature(group, eval_str=True).parameters
        own = inspect.signature(command, eval_str=True).parameters
        parameters = [
            parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for parameter in (*own.values(), *options.values())
            if parameter.name != name
        ]

        @functools.wraps(command)
        def with_group(**arguments: Any) -> None:
            values = group(**{option: arguments.pop(option) for option in options})
            command(**arguments, **{name: values})

        with_group.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_group.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_group

    return decorate
