"""This checkout and another at saturation, in turns, so that both meet the same noise.

Every replay history is full. By default a run covers half an hour of each stream, so that the
monitors grow to their full size and each history is written whole several times.
"""

import asyncio
import time
from collections import Counter, deque

import numpy as np

from benchmarks.service.load import PROBE_WINDOWS, SENDERS_PER_REPLICA, Wearers, cpu_s
from benchmarks.service.rig import SOURCE, Client, open_rig
from biowatch.auth.replay.history import CAPACITY_WINDOWS

MIN_RATIO = 3
MAX_LOG_BYTES = 15_000


class Side:
    """One replica, with a server of its own and a store that its own code wrote."""

    def __init__(self, rig, name, source, wearers, windows):
        self.name, self._rig, self._count = name, rig, wearers
        token = rig.fill(name, wearers, CAPACITY_WINDOWS, source)
        self._server = rig.replica(name, source=source)
        self.wearers = Wearers([Client(self._server.port, token)], wearers, windows)
        self.rounds_s, self.cpu_s, self.log_bytes = [], Counter(), 0

    async def warm_up(self):
        for number in range(self._count):
            await self.wearers.open(number)
        await self._flood(PROBE_WINDOWS)
        self.wearers.answers.clear()

    async def measure(self, windows, checkpoint):
        if checkpoint:
            self._rig.sql("CHECKPOINT")
        log_start = self._rig.sql("SELECT pg_current_wal_insert_lsn()::text")
        before_s, started_s = cpu_s(self._rig, [self._server]), time.perf_counter()
        await self._flood(windows)
        self.rounds_s.append(time.perf_counter() - started_s)
        self.cpu_s.update(cpu_s(self._rig, [self._server]))
        self.cpu_s.subtract(before_s)
        del self.cpu_s["all else"]
        self.log_bytes += int(self._rig.sql(f"SELECT pg_current_wal_insert_lsn() - '{log_start}'"))

    def describe(self):
        windows = self.wearers.answers.total()
        costs = ", ".join(f"{name} {1000 * s / windows:.1f} ms" for name, s in self.cpu_s.items())
        return (
            f"{self.name}: {windows / sum(self.rounds_s):.0f} windows/s. A window: {costs}, "
            f"{self.log_bytes / windows / 1000:.1f} kB of log. {dict(self.wearers.answers)}"
        )

    async def _flood(self, windows):
        waiting = deque([*range(self._count)] * windows)
        turns = [asyncio.Lock() for _ in range(self._count)]

        async def send():
            while waiting:
                async with turns[number := waiting.popleft()]:
                    await self.wearers.feed(number)

        await asyncio.gather(*(send() for _ in range(SENDERS_PER_REPLICA)))


async def measure_beside(other, wearers, rounds, windows, checkpoints):
    # A server each, or the vacuuming of one store would count towards the other's log.
    with open_rig() as first, open_rig() as second:
        total = 2 + PROBE_WINDOWS + rounds * windows
        theirs = Side(first, "other", other.resolve(), wearers, total)
        ours = Side(second, "this", SOURCE, wearers, total)
        sides = theirs, ours
        for side in sides:
            await side.warm_up()
        for turn in range(rounds):
            for side in sides[:: -1 if turn % 2 else 1]:
                await side.measure(windows, checkpoints)
    print(theirs.describe(), ours.describe(), sep="\n")
    ratio, by_round = (
        sum(theirs.rounds_s) / sum(ours.rounds_s),
        np.divide(theirs.rounds_s, ours.rounds_s),
    )
    print(
        f"Saturation: {ratio:.2f} times, and {by_round.min():.2f} to {by_round.max():.2f} by round."
    )
    print(f"All CPU time: {theirs.cpu_s.total() / ours.cpu_s.total():.2f} times less.")
    is_sound = all(side.wearers.answers.keys() == {"ok"} for side in sides)
    return (
        is_sound
        and ratio >= MIN_RATIO
        and ours.log_bytes <= MAX_LOG_BYTES * ours.wearers.answers.total()
    )
