"""What a format decides: which channels are the watch's motion, and by which sign."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from biowatch.errors import InputError
from biowatch.readers.column_names import Kind
from biowatch.readers.columns import Channel, Match
from biowatch.readers.tables import Table

NAMED_BY_CALLER = "named"
# The words of a column's name that say where its sensor was worn.
_SIDES = {"left", "right"}
_ELSEWHERE = {"phone", "smartphone", "pocket", "head", "chest", "back", "torso", "trunk", "waist"}
_ELSEWHERE |= {"hip", "belt", "lumbar", "thigh", "leg", "knee", "shank", "shin", "ankle", "foot"}


class Sign(Enum):
    ANDROID = auto()
    APPLE = auto()
    # Core Motion's values, which a recorder converts in unit and sign together or not at all.
    APPLE_IF_IN_G = auto()
    # Names that Core Motion uses and others borrow: Apple's if in g, else assumed to be Android's.
    ASSUMED_APPLE_IF_IN_G = auto()
    ASSUMED_ANDROID = auto()
    # A recorder whose axes are its own, and which does not negate them as Apple does.
    AS_WRITTEN = auto()
    UNKNOWN = auto()


@dataclass(frozen=True)
class Export:
    """All that a source holds: its tables, and the channels in those that have rows."""

    tables: Sequence[Table]
    channels: Sequence[Channel]


@dataclass(frozen=True)
class Layout:
    """`accel` includes gravity, unless `gravity` is there to be added to it.

    `is_certain` says that the format vouches for its unit and for gravity, however hard the motion.
    """

    format: str
    sign: Sign
    accel: Channel
    gravity: Channel | None
    gyro: Channel | None
    warnings: tuple[str, ...] = ()
    time_may_be_words: bool = False
    is_certain: bool = False
    inferred: tuple[str, ...] = ()


def choose_layout(
    format_name: str, sign: Sign, channels: Sequence[Channel], *, is_certain: bool = False
) -> Layout:
    """The layout of one device's channels. Two equal candidates for a sensor are refused."""
    accel, gravity = _acceleration(channels)
    gyros = [
        each
        for each in channels
        if each.kind is Kind.GYRO and (_site(each) == _site(accel) or each.stem == NAMED_BY_CALLER)
    ]
    if len(gyros) > 1 and all(each.qualifier for each in gyros):
        # Of several devices, only the accelerometer's own will do.
        gyros = [each for each in gyros if set(each.qualifier) <= set(accel.qualifier)]
    warnings = [
        f"{accel} seems to be from the {word}, and the model expects a wrist."
        for word in sorted(_site(accel) & _ELSEWHERE)
    ]
    gyro = _only(gyros, Kind.GYRO)
    return Layout(format_name, sign, accel, gravity, gyro, tuple(warnings), is_certain=is_certain)


def in_units(
    channels: Sequence[Channel], accel: str | None = None, gyro: str | None = None
) -> list[Channel]:
    """The channels in a format's units, where the header gives none."""
    return [
        replace(channel, unit=channel.unit or (gyro if channel.kind is Kind.GYRO else accel))
        for channel in channels
    ]


def epoch_counts(table: Table) -> InputError:
    return InputError(
        f"{table.name} holds counts or means for each epoch, which are not raw motion. "
        "Export the raw acceleration, at 15 Hz or more."
    )


def missing_gravity(channel: Channel, otherwise: str = "") -> InputError:
    return InputError(
        f"Gravity is missing from {channel}. Record the total acceleration, with gravity, "
        f"or give the whole export with its gravity sensor.{otherwise}"
    )


def _acceleration(channels: Sequence[Channel]) -> tuple[Channel, Channel | None]:
    """The total acceleration, or else the two channels that add up to it."""
    plain = [channel for channel in channels if channel.match < Match.QUALIFIED]
    for candidates in (plain, channels):
        if accel := _only(candidates, Kind.ACCEL):
            return accel, None
        if linear := _only(candidates, Kind.LINEAR):
            beside = [channel for channel in candidates if _site(channel) == _site(linear)]
            if gravity := _only(beside, Kind.GRAVITY):
                return linear, gravity
    if linear:
        raise missing_gravity(linear)
    raise InputError(
        f"{channels[0]} is {channels[0].kind}, and there is no acceleration. "
        "Give the whole export, or name the columns (--columns, columns=)."
    )


def _only(channels: Sequence[Channel], kind: Kind) -> Channel | None:
    def doubt(channel: Channel) -> tuple[int, bool, bool]:
        has_stem = bool(channel.stem) or not channel.qualifier
        return channel.match, bool(_site(channel) & _ELSEWHERE), not has_stem

    found = sorted((channel for channel in channels if channel.kind is kind), key=doubt)
    if len(found) > 1 and doubt(found[0]) == doubt(found[1]):
        raise InputError(
            f"Both {found[0]} and {found[1]} could be the {kind}. Give one recording at a time, "
            "with files named for their sensors, or choose the columns (--columns, columns=) or "
            "the rows (--where NAME=VALUE, where=)."
        )
    return found[0] if found else None


def _site(channel: Channel) -> set[str]:
    return set(channel.qualifier) & (_SIDES | _ELSEWHERE)
