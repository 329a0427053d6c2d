"""An app that enrols a wearer, asking for more motion until it has a full minute.

    python examples/enrolling_app.py [RECORDING...]

With no recordings the motion is simulated. The store is temporary.
"""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import biowatch
from biowatch.datasets.simulator import simulate


def enrol(auth: biowatch.Authenticator, user: str, takes: Iterable[biowatch.Recording]) -> bool:
    """Add takes until one activity is complete, and say whether the user can be verified."""
    ready = False
    for take in takes:
        try:
            enrolment = auth.enroll(user, take, add=True)
        except biowatch.InputError as error:
            print(error)
            continue
        ready = enrolment.ready
        for reason in enrolment.skipped:
            print(f"Note: {reason}.")
        activity, progress = next(iter(enrolment.activities.items()))
        if not progress.to_full_s:
            print(f"Done: {progress.seconds:.0f} s of {activity}.")
            break
        print(f"{progress.seconds:.0f} s of {activity} so far, {progress.to_full_s:.0f} s to go.")
    return ready


def main(paths: list[str]) -> None:
    if paths:
        takes = [biowatch.read(path) for path in paths]
    else:
        print("The motion is simulated.")
        takes = [simulate(1, "still", 20), *(simulate(1, "walking", 25, take=n) for n in range(5))]
    with (
        tempfile.TemporaryDirectory() as folder,
        biowatch.Authenticator(store=Path(folder, "store.db"), keyring=Path(folder, "key")) as auth,
    ):
        ready = enrol(auth, "user-1", takes)
    print("user-1 can be verified." if ready else "user-1 needs to record more.")


if __name__ == "__main__":
    main(sys.argv[1:])
