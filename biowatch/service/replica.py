"""`Replica`: what one process has. Nothing in it decides an outcome, so losing it loses nothing."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import TypeVar

from biowatch.auth.authenticator import Authenticator
from biowatch.service.handlers.operations import Handlers
from biowatch.service.http.access import RateLimiter
from biowatch.service.http.metrics import Metrics
from biowatch.service.http.problems import problem_of, unavailable
from biowatch.service.limits import FLEET_DEADLINE_S, LOOKUP_DEADLINE_S, WORK_DEADLINE_S, Limits

_Result = TypeVar("_Result")

# They share one interpreter lock: more would only wait, for it or for the database.
_WORKERS = 4
_SWEEP_EVERY_S = 60


class Replica:
    def __init__(self, auth: Authenticator, limits: Limits) -> None:
        self.limits = limits
        self.handlers = Handlers(auth, limits)
        self.rates = RateLimiter(limits)
        self.metrics = Metrics()
        self._workers = ThreadPoolExecutor(_WORKERS, "work")
        # Apart, so that a queue of work delays neither a refusal nor a readiness probe.
        self._lookups = ThreadPoolExecutor(2, "lookup")
        # One thread, because `identify` and `sweep` take turns at the gallery anyway.
        self._aside = ThreadPoolExecutor(1, "aside")
        self._long = ThreadPoolExecutor(1, "fleet")

    async def work(self, job: Callable[[], _Result]) -> _Result:
        return await _within(WORK_DEADLINE_S, self._workers, job)

    async def work_aside(self, job: Callable[[], _Result]) -> _Result:
        """For a job that grows with the whole store, and must not occupy the workers."""
        return await _within(WORK_DEADLINE_S, self._aside, job)

    async def work_long(self, job: Callable[[], _Result]) -> _Result:
        """For comparing the fleet, which can take minutes."""
        return await _within(FLEET_DEADLINE_S, self._long, job)

    async def look_up(self, job: Callable[[], _Result]) -> _Result:
        return await _within(LOOKUP_DEADLINE_S, self._lookups, job)

    @asynccontextmanager
    async def running(self, _: object) -> AsyncIterator[None]:
        sweeper = asyncio.create_task(self._sweep())
        try:
            yield
        finally:
            sweeper.cancel()
            for pool in (self._workers, self._lookups, self._aside, self._long):
                pool.shutdown(wait=False, cancel_futures=True)

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(_SWEEP_EVERY_S)
            self.rates.forget_idle_keys()
            try:
                await asyncio.wrap_future(self._aside.submit(self.handlers.sweep))
            except Exception as error:
                problem_of(error)  # It is logged, and the next sweep tries again.


async def _within(
    deadline_s: float, pool: ThreadPoolExecutor, job: Callable[[], _Result]
) -> _Result:
    """A database that hangs must look like one that is down. A started job may still commit."""
    try:
        async with asyncio.timeout(deadline_s):
            return await asyncio.wrap_future(pool.submit(job))
    except TimeoutError:
        raise unavailable() from None
