"""A request's body to a `Recording`: JSON arrays, or a recorder's files."""

import asyncio
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Annotated, Literal

import numpy as np
from fastapi import Request
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.requests import ClientDisconnect

from biowatch.errors import InputError
from biowatch.preprocessing.resampling import WINDOW_S
from biowatch.recording import Recording
from biowatch.service.http.problems import ProblemError, invalid
from biowatch.service.http.uploads import Upload, as_one_file, form_files, gunzipped
from biowatch.service.limits import MAX_MOTION_S, UPLOAD_DEADLINE_S

_Times = Annotated[list[float], Field(fail_fast=True)]
_Rows = Annotated[list[tuple[float, float, float]], Field(fail_fast=True)]
# curl calls a body a form unless it is told otherwise.
_MAYBE_JSON = ("", "application/json", "application/x-www-form-urlencoded")
_GZIP = ("gzip", "x-gzip")


class Arrays(BaseModel):
    """Motion on Android's axes and sign. Nothing is guessed."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    time: _Times = Field(description="Seconds, one for each row of `accel`.")
    accel: _Rows = Field(description="Rows of x, y, z in m/s², with gravity.")
    gyro: _Rows | None = Field(None, description="Rows of x, y, z in rad/s.")
    gyro_time: _Times | None = Field(None, description="If the gyroscope has times of its own.")


class Query(BaseModel):
    """A mistyped parameter must not pass for one that took effect."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Reading(Query):
    """The options of `biowatch.read`, for a file that is ambiguous."""

    columns: str | None = Field(None, description="For a file: time=t,ax=2,ay=3,az=4.")
    time_unit: str | None = Field(None, description="For a file: s, ms, us or ns.")
    accel_unit: str | None = Field(None, description="For a file: m/s2, g, mg or 1/4096g.")
    gyro_unit: str | None = Field(None, description="For a file: rad/s or deg/s.")
    sign: Literal["android", "apple"] | None = Field(None, description="For a file.")
    rate_hz: float | None = Field(None, description="For a file with no time column.")
    skip_invalid: bool = Field(False, description="For a file: skip samples that are no numbers.")
    where: str | None = Field(None, description="For a file: only these rows, as device_id=left.")


@dataclass(frozen=True, repr=False)
class Body:
    """What was `sent`, which may unpack to `max_bytes` if it `is_gzip`."""

    sent: bytes
    content_type: str
    is_gzip: bool
    max_bytes: int

    @cached_property
    def content(self) -> bytes:
        """Unpacked at first use, and so on a worker and not on the event loop."""
        if not self.is_gzip:
            return self.sent
        content = gunzipped(self.sent, self.max_bytes + 1)
        if len(content) > self.max_bytes:
            raise _too_large(self.max_bytes)
        return content

    def motion(self, reading: Reading) -> tuple[Recording, list[bytes]]:
        """The recording, and the bytes that a retry must repeat: a form's boundary may differ."""
        media_type = self.content_type.partition(";")[0].strip().lower()
        if media_type in _MAYBE_JSON and re.match(rb"\s*\{", self.content):
            return bounded(_from_arrays(self.content, reading)), [self.content]
        if media_type == "multipart/form-data":
            uploads = form_files(self.content, self.content_type)
        else:
            uploads = [Upload("upload", self.content)]
        return bounded(_from_files(uploads, reading)), [upload.content for upload in uploads]


async def body_of(request: Request, max_bytes: int) -> Body:
    """Call it only for a known caller, so that nobody else can make the service hold a body."""
    if (stated := request.headers.get("content-length", "")).isdecimal() and (
        len(stated) > 18 or int(stated) > max_bytes
    ):
        raise _too_large(max_bytes)
    encoding = ",".join(request.headers.getlist("content-encoding")).lower()
    if encoding not in ("", "identity", *_GZIP):
        raise InputError("The only Content-Encoding that is read is gzip. Use that, or none.")
    content = bytearray()
    try:
        async with asyncio.timeout(UPLOAD_DEADLINE_S):
            async for piece in request.stream():
                content += piece
                if len(content) > max_bytes:
                    raise _too_large(max_bytes)
    except (TimeoutError, ClientDisconnect):
        raise ProblemError(
            "slow_upload", f"The body did not arrive within {UPLOAD_DEADLINE_S} s. Try again."
        ) from None
    return Body(
        bytes(content), request.headers.get("content-type", ""), encoding in _GZIP, max_bytes
    )


def _too_large(max_bytes: int) -> ProblemError:
    detail = f"A body may have {max_bytes:,} bytes, packed or not. Send less motion at a time."
    return ProblemError("too_large", detail)


def bounded(recording: Recording) -> Recording:
    """Work grows with the windows that have any sample, and a small body can touch many."""
    clocks = [time for time in (recording.time, recording.gyro_time) if time is not None]
    if (len(np.unique(np.concatenate(clocks) // WINDOW_S)) - 1) * WINDOW_S > MAX_MOTION_S:
        raise ProblemError(
            "too_large",
            f"A request may hold {MAX_MOTION_S // 60} minutes of motion. Send it in parts, and "
            "check that its times are in seconds.",
        )
    return recording


def _from_arrays(content: bytes, reading: Reading) -> Recording:
    if any(getattr(reading, name) not in (None, False) for name in Reading.model_fields):
        raise InputError("Reading options are for files. Convert arrays to s, m/s² and rad/s.")
    try:
        arrays = Arrays.model_validate_json(content)
    except ValidationError as error:
        raise invalid(error.errors(include_input=False)) from None
    gyro = None if arrays.gyro is None else _table(arrays.gyro)
    return Recording.from_arrays(
        arrays.time, _table(arrays.accel), gyro, gyro_time=arrays.gyro_time
    )


def _table(rows: _Rows) -> NDArray[np.float64]:
    return np.fromiter(chain.from_iterable(rows), np.float64).reshape(-1, 3)


def _from_files(uploads: list[Upload], reading: Reading) -> Recording:
    from biowatch.readers import read  # Polars is large, and many fleets never upload a file.

    if not any(upload.content for upload in uploads):
        raise InputError('There is no motion. Send {"time": ..., "accel": ...}, or a file.')
    options = reading.model_dump(include=set(Reading.model_fields))
    if reading.columns is not None:
        pairs = (pair.partition("=") for pair in reading.columns.split(","))
        options["columns"] = {role.strip().lower(): name.strip() for role, _, name in pairs}
    if reading.where is not None:
        pairs = (pair.partition("=") for pair in reading.where.split(","))
        options["where"] = {name.strip(): value.strip() for name, _, value in pairs}
    return read(as_one_file(uploads), **options)
