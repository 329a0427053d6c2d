"""Write a calibrated fleet of simulated users that every later release must open.

    python scripts/make_fleet_fixture.py tests/fixtures/fleets/version-1

Run it once for each new version of the calibration's format. The key protects nothing real.
"""

import json
import sys
from pathlib import Path

import numpy as np

import biowatch
from biowatch.datasets.simulator import simulate

USERS = 16


def motion(person: int, take: int) -> biowatch.Recording:
    """The accelerometer alone, and the least that enrols, which keeps the fixture small."""
    both = simulate(100 + person, "jogging", 30, take=take)
    return biowatch.Recording.from_arrays(both.time, both.accel)


def make(folder: Path) -> None:
    folder.mkdir(parents=True)
    probe, path = motion(0, take=1), folder / "simulated-probe.csv"
    table = np.column_stack([probe.time, probe.accel])
    np.savetxt(path, table, "%.4f", ",", header="time,ax,ay,az", comments="")
    with biowatch.Authenticator(store=folder / "store.db", keyring=folder / "keyring.json") as auth:
        for person in range(USERS):
            auth.enroll(f"user-{person}", motion(person, take=0), "jogging", device="Acme 2")
        if not any(group.calibrated for group in auth.calibrate_fleet().groups):
            sys.exit("Too few of the simulated users are distinct. Raise USERS.")
        auth.delete(f"user-{USERS - 1}")
        ranking = auth.identify(biowatch.read(path)).ranking
    expected = {each.user: [round(each.score, 3), round(each.threshold, 3)] for each in ranking}
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
    for lock in folder.glob("*.lock"):
        lock.unlink()


if __name__ == "__main__":
    if len(sys.argv) != 2 or Path(sys.argv[1]).exists():
        sys.exit("Name one folder that does not exist yet. A released fixture is never replaced.")
    make(Path(sys.argv[1]))
