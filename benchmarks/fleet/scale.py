"""Calibrate a store of simulated users while another process verifies, and time both.

    python benchmarks/fleet/scale.py [USERS] [MODEL]

The store is made in the temporary folder, and takes as much room as the users' templates.
"""

import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import cycle
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from biowatch import Authenticator, Outcome, Policy, Template, load_model
from biowatch.auth.store.wearer import HeldWearer
from biowatch.datasets.simulator import simulate
from enrollment import Transaction
from enrollment.audit import USER_CREATED, Event
from enrollment.users.records import UserRecords
from enrollment.users.user_row import UserRow

ACTIVITY, DISTINCT, PER_COMMIT, ROUNDS = "jogging", 100, 1000, 300


def blends(simulated: list[Template]) -> Iterator[Template]:
    """Further people, each made from all of these, because simulating each would take hours."""
    rng, axes = np.random.default_rng(0), simulated[0].profiles
    centroids = {n: np.array([each.profiles[n].centroid for each in simulated]) for n in axes}
    means = {n: each.mean(axis=0) for n, each in centroids.items()}
    for like in cycle(simulated):
        weights, profiles = rng.standard_normal(len(simulated), np.float32), {}
        weights = (weights - weights.mean()) / np.linalg.norm(weights)
        for n, profile in like.profiles.items():
            centroid = means[n] + weights @ centroids[n]
            length = np.linalg.norm(profile.centroid) / np.linalg.norm(centroid)
            profiles[n] = replace(profile, centroid=centroid * length)
        yield replace(like, profiles=profiles)


def fill(auth: Authenticator, users: int) -> None:
    """Write the rows that `enroll` would, but many users to a commit."""
    model, store = auth.host().model, auth.host().vault()._store
    people = blends([model.make_template(simulate(n, ACTIVITY), ACTIVITY) for n in range(DISTINCT)])
    for start in range(0, users, PER_COMMIT):
        with store.database.writing() as connection:
            for user in range(start, min(start + PER_COMMIT, users)):
                records = UserRecords.of(row := UserRow.new(store.root, f"user-{user}"), {}, {})
                held = HeldWearer(Transaction(records, None, [], None), model, None)
                held.put_templates([next(people)])
                records.save(connection)
                store.chain.append(connection, [Event(USER_CREATED, {})], row.pseudonym, 1)


def calibrate(settings: dict) -> str:
    with Authenticator(**settings) as auth:
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        done = auth.calibrate_fleet()
        wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    groups = "\n".join(f"  {each.pairs} pairs. {each.reason}" for each in done.groups)
    return f"Calibrating: {wall_s:.0f} s, {cpu_s:.0f} s of CPU, {peak_mb:.0f} MB.\n{groups}"


def timed(auth: Authenticator, probe: object) -> tuple[float, float]:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    outcome = auth.verify("wearer", probe).outcome
    times = time.perf_counter() - wall_s, time.process_time() - cpu_s
    if outcome != Outcome.ACCEPT:
        sys.exit(f"The wearer got {outcome}.")
    return times


def main(folder: Path, users: int, model: str | None) -> None:
    settings = {"store": folder / "store.db", "keyring": folder / "keys.json", "model": model}
    probe = simulate(DISTINCT, ACTIVITY, 30, take=1)
    with (
        Authenticator(**settings, policy=Policy(replay_guard=False)) as auth,
        # This policy goes without the fleet's calibration, so the two can be timed in turns.
        Authenticator(**settings, policy=Policy(eer=True, replay_guard=False)) as without,
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
    ):
        auth.enroll("wearer", simulate(DISTINCT, ACTIVITY))
        fill(auth, users - 1)
        size_gb = settings["store"].stat().st_size / 1e9
        print(f"{users} users of {load_model(model).id}, {size_gb:.1f} GB.", flush=True)
        calibrating, waits_s = pool.submit(calibrate, settings), []
        while not calibrating.done():
            waits_s.append(timed(auth, probe)[0])
            time.sleep(0.25)
        print(calibrating.result())
        print(
            f"Meanwhile {len(waits_s)} verifications: a median of "
            f"{statistics.median(waits_s) * 1e3:.0f} ms, and at most {max(waits_s) * 1e3:.0f} ms."
        )
        rounds = [[timed(each, probe) for each in (without, auth)] for _ in range(ROUNDS)]
    for name, (before, after) in zip(("Wall", "CPU"), np.median(rounds, axis=0).T, strict=True):
        print(
            f"{name} of verify: {before * 1e3:.2f} to {after * 1e3:.2f} ms, {after / before:.2f}x"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        count = int(sys.argv[1]) if sys.argv[1:] else 100_000
        main(Path(temporary), count, sys.argv[2] if sys.argv[2:] else None)
