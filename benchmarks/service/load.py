"""Monitored wearers at a fixed rate, and then as fast as the service will go."""

import asyncio
import itertools
import os
import time
from collections import Counter, deque
from contextlib import suppress

import numpy as np
import psutil

from benchmarks.service.fill import motion
from benchmarks.service.rig import Client, body_of, open_rig, percentiles_ms

WINDOW_S = 10
# Trust takes three windows. From then on, only a scored window keeps its evidence this young.
PROBE_WINDOWS = 3
MAX_EVIDENCE_AGE_S = 9
MAX_RATE = 400
MAX_MEMORY_GROWTH = 1.05
SENDERS_PER_REPLICA = 4


class Wearers:
    """After the first, each chunk ends one sample into a window, and so completes another."""

    def __init__(self, clients, count, windows):
        stream = motion(WINDOW_S * (windows + 1), take=1)
        edges = [0, WINDOW_S, *(WINDOW_S * np.arange(2, windows + 1) + 0.025)]
        self._chunks = [body_of(stream.slice(*pair)) for pair in itertools.pairwise(edges)]
        self._clients = clients
        self._paths, self._sent = {}, [0] * count
        self.answers = Counter()

    async def open(self, number):
        path = f"/v1/users/user-{number}/monitors"
        _, opened = await self._clients[0].post(path)
        self._paths[number] = f"{path}/{opened['monitor']}/motion"
        # Otherwise the first 30 s would only be held, and cost nothing.
        await self._send(number, "?flush=true")

    async def feed(self, number):
        is_settled = self._sent[number] + 1 >= PROBE_WINDOWS
        try:
            status, answer = await self._send(number)
        except (OSError, EOFError) as error:
            self.answers[type(error).__name__] += 1
            return
        if status != 200:
            self.answers[f"status {status}"] += 1
        elif is_settled and answer["state"] != "trusted":
            self.answers[answer["state"]] += 1
        elif is_settled and answer["evidence_age_s"] > MAX_EVIDENCE_AGE_S:
            self.answers["not scored in time"] += 1
        else:
            self.answers["ok"] += 1

    async def _send(self, number, query=""):
        turn = self._sent[number]
        self._sent[number] += 1
        client = self._clients[(number + turn) % len(self._clients)]
        return await client.post(self._paths[number] + query, self._chunks[turn])


async def measure_load(wearers, seconds, replicas, saturate_s, history_windows, pin):
    with open_rig() as rig:
        token = rig.fill("fleet", wearers, history_windows)
        cores = sorted(os.sched_getaffinity(0))
        servers = [
            rig.replica("fleet", cores[n % len(cores)] if pin else None) for n in range(replicas)
        ]
        windows = 3 + seconds // WINDOW_S + MAX_RATE * saturate_s // wearers
        fleet = Wearers([Client(server.port, token) for server in servers], wearers, windows)
        print(f"{wearers} wearers, {replicas} replicas, {len(cores)} cores, ", end="")
        print(f"PostgreSQL {rig.sql('SHOW server_version')}, {history_windows} windows of history.")
        waiting, senders = deque(range(wearers)), range(SENDERS_PER_REPLICA * replicas)

        async def open_some():
            while waiting:
                await fleet.open(waiting.popleft())

        await asyncio.gather(*(open_some() for _ in senders))
        is_held = await _hold(rig, servers, fleet, wearers, seconds)

        fleet.answers.clear()
        waiting.extend(range(wearers))
        before_s, started_s = cpu_s(rig, servers), time.perf_counter()

        async def flood():
            while time.perf_counter() < started_s + saturate_s:
                await fleet.feed(number := waiting.popleft())
                waiting.append(number)

        await asyncio.gather(*(flood() for _ in senders))
        rate = fleet.answers.total() / (time.perf_counter() - started_s)
        print(f"Saturation: {rate:.0f} windows/s. Answers: {dict(fleet.answers)}")
        print(_costs(before_s, cpu_s(rig, servers), fleet.answers.total()))
        return is_held


async def _hold(rig, servers, fleet, wearers, seconds):
    """An open loop: latency counts from when a chunk was due, so a backlog cannot hide."""
    rate, latencies_s, memory_mb = wearers / WINDOW_S, [], []

    async def timed(number, due_s):
        await fleet.feed(number)
        latencies_s.append(time.perf_counter() - due_s)

    log_start = rig.sql("SELECT pg_current_wal_lsn()::text")
    before_s, started_s = cpu_s(rig, servers), time.perf_counter()
    async with asyncio.TaskGroup() as tasks:
        for turn in range(count := round(rate * seconds)):
            due_s = started_s + turn / rate
            await asyncio.sleep(due_s - time.perf_counter())
            tasks.create_task(timed(turn % wearers, due_s))
            if (count - 1 - turn) % wearers == 0:
                memory_mb.append(sum(each.process.memory_info().rss for each in servers) / 1e6)
    after_s = cpu_s(rig, servers)
    log_bytes = rig.sql(f"SELECT pg_current_wal_lsn() - '{log_start}'")
    print(f"{rate:.0f} windows/s for {seconds} s. Answers: {dict(fleet.answers)}")
    print(f"Latency: {percentiles_ms(latencies_s)}")
    worst_ms = (1000 * np.percentile(part, 99) for part in _fifths(latencies_s))
    print("p99, by fifths of the run:", *(f"{ms:.0f}" for ms in worst_ms), "ms")
    print(_costs(before_s, after_s, count))
    print(f"Write-ahead log: {log_bytes / count / 1000:.0f} kB a window.")
    fifths = [part.mean() for part in _fifths(memory_mb)]
    print("Replicas' memory, by fifths of the run:", *(f"{mb:.0f}" for mb in fifths), "MB")
    size_bytes = rig.sql("SELECT pg_database_size('fleet')")
    print(f"Database: {size_bytes / wearers / 1000:.0f} kB a wearer, with dead rows.")
    return fleet.answers["ok"] == count and fifths[-1] <= MAX_MEMORY_GROWTH * fifths[0]


def _fifths(values):
    return np.array_split(values, min(5, len(values)))


def cpu_s(rig, servers):
    postgres_s = sum(rig.postgres.cpu_times()[:4])
    for child in rig.postgres.children():
        with suppress(psutil.NoSuchProcess):
            postgres_s += sum(child.cpu_times()[:2])
    own_s = {
        "replicas": sum(sum(server.process.cpu_times()[:2]) for server in servers),
        "PostgreSQL": postgres_s,
        "this program": time.process_time(),
    }
    machine = psutil.cpu_times()
    return own_s | {"all else": sum(machine) - machine.idle - machine.iowait - sum(own_s.values())}


def _costs(before_s, after_s, windows):
    costs_ms = {name: 1000 * (after_s[name] - before_s[name]) / windows for name in after_s}
    return "CPU a window: " + ", ".join(f"{name} {ms:.1f} ms" for name, ms in costs_ms.items())
