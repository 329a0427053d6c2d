"""Options that take several names."""

from biowatch.errors import InputError


def listed(names: str | None) -> tuple[str, ...]:
    """The names between commas."""
    found = tuple(dict.fromkeys(filter(None, map(str.strip, (names or "").split(",")))))
    if names is not None and not found:
        raise InputError(
            "A list of names is empty. Give them with commas, or leave the option out."
        )
    return found
