"""Verification among 100 users and among many, in turns, so that both meet the same noise."""

import time
from collections import Counter

import numpy as np

from benchmarks.service.fill import motion
from benchmarks.service.rig import Client, body_of, open_rig, percentiles_ms

FEW = 100
MAX_RATIO = 1.3
WARM_UP = 20


async def measure_scale(users, requests):
    with open_rig() as rig:
        sizes, clients = {"few": FEW, "many": users}, {}
        tokens = {name: rig.fill(name, size) for name, size in sizes.items()}
        for name, token in tokens.items():
            clients[name] = Client(rig.replica(name).port, token)
        turns = WARM_UP + requests
        probes = [body_of(motion(10, take)) for take in range(1, turns // FEW + 2)]
        # Among many, nobody is verified twice, so their rows are not in the server's buffers.
        order = {name: np.random.default_rng(0).permutation(size) for name, size in sizes.items()}
        seconds, outcomes = {name: [] for name in sizes}, Counter()
        for turn in range(turns):
            for name in sorted(sizes, reverse=turn % 2):
                path = f"/v1/users/user-{order[name][turn % sizes[name]]}/verify"
                started_s = time.perf_counter()
                status, answer = await clients[name].post(path, probes[turn // FEW])
                seconds[name].append(time.perf_counter() - started_s)
                outcomes[answer.get("outcome", status)] += 1
        for name, size in sizes.items():
            print(f"{size} users: {percentiles_ms(seconds[name][WARM_UP:])}")
        ratio = np.median(seconds["many"][WARM_UP:]) / np.median(seconds["few"][WARM_UP:])
        size_bytes = rig.sql("SELECT pg_database_size('many')")
        print(f"Ratio of the medians: {ratio:.2f}. Outcomes: {dict(outcomes)}")
        print(f"Database: {size_bytes / users / 1000:.0f} kB a user.")
        return ratio <= MAX_RATIO and set(outcomes) == {"accept"}
