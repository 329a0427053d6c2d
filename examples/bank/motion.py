"""Motion for a page that has no watch: simulated, or read from a recording. A bank has neither."""

import asyncio
import itertools
import tempfile
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, HTTPException, UploadFile

import biowatch
from biowatch.datasets.simulator import simulate

router = APIRouter(prefix="/api/motion")

_WEARERS = {"customer": 1, "stranger": 4}
# Each answer is a new take, since the same motion again would be a replay.
_takes = itertools.count()


@router.get("/simulated/{who}")
def simulated(who: Literal["customer", "stranger"]) -> list[dict[str, Any]]:
    return _samples(simulate(_WEARERS[who], "walking", 600, take=next(_takes)))


@router.post("/recording")
async def recording(files: list[UploadFile]) -> list[dict[str, Any]]:
    """One export, or the files of its sensors."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, Path(file.filename or "").name or "recording") for file in files]
        for path, file in zip(paths, files, strict=True):
            path.write_bytes(await file.read())
        try:
            return _samples(await asyncio.to_thread(biowatch.read, folder if paths[1:] else path))
        except biowatch.InputError as error:
            raise HTTPException(422, str(error)) from None


def _samples(motion: biowatch.Recording) -> list[dict[str, Any]]:
    """The client's samples, in order of time."""
    sensors = {"accel": (motion.time, motion.accel), "gyro": (motion.gyro_time, motion.gyro)}
    at: dict[float, dict[str, Any]] = {}
    for name, (times, rows) in sensors.items():
        if rows is not None:
            for time_s, row in zip(times.tolist(), rows.tolist(), strict=True):
                at.setdefault(time_s, {"timeS": time_s})[name] = row
    return [at[time_s] for time_s in sorted(at)]
