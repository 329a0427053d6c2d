"""What counts as a user id, a record and its name."""

from enrollment.errors import UsageError

_MAX_LABEL_CHARACTERS = 200
_MAX_RECORD_BYTES = 16 * 1024 * 1024
_MAX_USER_ID_CHARACTERS = 1024


def checked_label(label: str) -> str:
    if not (
        isinstance(label, str) and 0 < len(label) <= _MAX_LABEL_CHARACTERS and label.isprintable()
    ):
        raise UsageError(
            "An activity, model id, name or purpose must be printable text of "
            f"1 to {_MAX_LABEL_CHARACTERS} characters."
        )
    return str(label)


def checked_bytes(data: bytes) -> bytes:
    if not isinstance(data, bytes) or len(data) > _MAX_RECORD_BYTES:
        raise UsageError(f"A record must be bytes, {_MAX_RECORD_BYTES // 2**20} MiB at most.")
    return data


def check_user_id(user: object) -> None:
    """It needs no store, so a caller can refuse an id before making one."""
    if not isinstance(user, str) or not 0 < len(user) <= _MAX_USER_ID_CHARACTERS:
        raise UsageError(f"A user id must be text of 1 to {_MAX_USER_ID_CHARACTERS} characters.")
