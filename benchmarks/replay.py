"""Replay detection and false alarms on WISDM 2019: python benchmarks/replay.py FOLDER."""

import argparse
import time
import timeit
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from biowatch.auth.replay.history import CAPACITY_WINDOWS, ReplayHistory
from biowatch.datasets.published.wisdm import load_wisdm
from biowatch.preprocessing.resampling import WINDOW_S, sample_ranges
from biowatch.preprocessing.windows import cut_windows, windows_at
from biowatch.recording import Recording

TUNING_PEOPLE = {
    *("1600", "1602", "1607", "1610", "1612", "1613"),
    *("1615", "1624", "1627", "1632", "1648", "1649"),
}
WATCHED = ("jogging", "clapping", "typing", "writing", "sitting", "standing")


@dataclass(frozen=True)
class Disguise:
    """What is done to a recording before it is sent again.

    `noise` is a share of each axis's deviation over the whole recording, which can be far more
    than a quiet window's own. With `lone_window`, only every other window is remembered.
    """

    cut: bool = True
    rescale: bool = False
    noise: float = 0.0
    resample: bool = False
    turn: bool = False
    stretch: float = 0.0
    lone_window: bool = False


DISGUISES = {
    "exact": Disguise(cut=False),
    "cut anywhere": Disguise(),
    "cut, rescaled per axis": Disguise(rescale=True),
    "cut, 1% noise": Disguise(noise=0.01),
    "cut, resampled": Disguise(resample=True),
    "all of these": Disguise(rescale=True, noise=0.01, resample=True),
    "cut, 50-100% remembered": Disguise(lone_window=True),
    "all, 50-100% remembered": Disguise(rescale=True, noise=0.01, resample=True, lone_window=True),
    "cut, any rotation": Disguise(turn=True),
    "cut, stretched 1-2%": Disguise(stretch=0.02),
    "cut, stretched 2.5-5%": Disguise(stretch=0.05),
}


def replayed(recording, start_s, disguise, random):
    """The window (1, 200, 3) that begins at `start_s` of a disguised copy, with no gyroscope."""
    near = (recording.time > start_s - 1) & (recording.time < start_s + 12)
    clock, accel = recording.time[near] - start_s, recording.accel[near].astype(float)
    if disguise.resample:
        grid = np.arange(0, clock[-1], 1 / random.choice([25, 32, 50, 100]))
        clock, accel = grid, CubicSpline(clock, accel)(grid)
    accel += disguise.noise * recording.accel.std(axis=0) * random.normal(size=accel.shape)
    if disguise.rescale:
        accel *= random.uniform(0.5, 2, size=3)
    if disguise.turn:
        accel = Rotation.from_quat(random.normal(size=4)).apply(accel)
    clock *= 1 + disguise.stretch * random.choice([-1, 1]) * random.uniform(0.5, 1)
    copy = Recording.from_arrays(clock, accel)
    return windows_at(copy, np.zeros(1)).signal


def full_history(filler, signals):
    """A history of `signals`, filled to its capacity with other people's older motion."""
    return filler.remember(np.concatenate(signals), enrolment=False)


def replay_trials(motions, filler, repeats, random):
    """(disguise, activity, caught) for one person's (labelled recording, windows) pairs."""
    everything = full_history(filler, [windows.signal for _, windows in motions])
    alternate = full_history(filler, [windows.signal[::2] for _, windows in motions])
    for labelled, windows in motions:
        # A window that starts between such a pair lies wholly in remembered motion.
        joined = np.flatnonzero(np.isclose(np.diff(windows.start_s), WINDOW_S))[:-1]
        if not len(joined):
            continue
        for name, disguise in DISGUISES.items():
            for index in random.choice(joined, repeats):
                history, offset_s = everything, random.uniform(0, WINDOW_S) * disguise.cut
                if disguise.lone_window:
                    history, index = alternate, index + index % 2
                    offset_s = random.uniform(-0.5 if index else 0, 0.5) * WINDOW_S
                start_s = windows.start_s[index] + offset_s
                for caught in history.seen(replayed(labelled.recording, start_s, disguise, random)):
                    yield name, labelled.activity, caught


def sample_keys(recording):
    """A hash of each raw acceleration sample with the one before it."""
    bits = np.ascontiguousarray(recording.accel).view(np.uint32).astype(np.uint64)
    factors = np.random.default_rng(0).integers(2**63, size=6, dtype=np.uint64)
    return np.hstack([bits, np.roll(bits, 1, axis=0)]) @ factors


def duplicated_windows(motions):
    """The (person, activity, index) of windows whose raw samples are in another recording too.

    WISDM files some stretches twice. They are true replays, found here without the detector.
    """
    keys = [sample_keys(labelled.recording) for labelled, _ in motions]
    values, counts = np.unique(np.concatenate([np.unique(k) for k in keys]), return_counts=True)
    repeated, found = values[counts > 1], set()
    for (labelled, windows), own in zip(motions, keys, strict=True):
        shared = np.isin(own, repeated)
        ranges = zip(*sample_ranges(labelled.recording.time, windows.start_s), strict=True)
        for index, (first, stop) in enumerate(ranges):
            if shared[first:stop].mean() > 0.25:
                found.add((labelled.person, labelled.activity, index))
    return found


def fresh_trials(motions, filler):
    """((person, activity, index), alarm) for each window, against the rest of its recording."""
    for held in range(max(len(windows) for _, windows in motions)):
        others = [windows.signal[np.arange(len(windows)) != held] for _, windows in motions]
        history = full_history(filler, others)
        for labelled, windows in motions:
            for alarm in history.seen(windows.signal[held : held + 1]):
                yield (labelled.person, labelled.activity, held), alarm


def print_rates(name, trials):
    flags = [flag for _, flag in trials]
    shares = [np.mean([flag for label, flag in trials if label == each]) for each in WATCHED]
    total = f"{np.mean(flags):.2%} ({sum(flags)}/{len(flags)})"
    print(f"{name:26}{total:>22}", *(f"{share:9.1%}" for share in shares))


def print_cost(history, signal):
    def median_ms(action):
        return 1000 * np.median(timeit.repeat(action, timer=time.process_time, number=1, repeat=50))

    stored = history.to_bytes()
    warm_ms = median_ms(lambda: history.seen(signal))
    cold_ms = median_ms(lambda: ReplayHistory.from_bytes(stored).seen(signal))
    print(f"{len(history)} windows in {len(stored)} bytes. CPU time for one fresh window: ", end="")
    print(f"{warm_ms:.1f} ms, or {cold_ms:.1f} ms from the stored bytes.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--repeats", type=int, default=3, help="per recording and disguise")
    parser.add_argument("--tuning", action="store_true", help="use the tuning people instead")
    options = parser.parse_args()
    people = defaultdict(list)
    for labelled in load_wisdm(options.folder):
        if (labelled.person in TUNING_PEOPLE) == options.tuning:
            people[labelled.person].append((labelled, cut_windows(labelled.recording)))
    if len(people) < 2:
        parser.error("the folder needs at least two people on this side of the split")
    print(f"Settings were chosen on people {' '.join(sorted(TUNING_PEOPLE))}.")
    print(f"These figures are from {len(people)} {'of them' if options.tuning else 'others'}.")

    random = np.random.default_rng(0)
    replays, fresh = defaultdict(list), []
    for person, motions in people.items():
        strangers = np.concatenate(
            [windows.signal for other in people if other != person for _, windows in people[other]]
        )
        chosen = random.permutation(len(strangers))[:CAPACITY_WINDOWS]
        filler = ReplayHistory().remember(strangers[chosen], enrolment=False)
        fresh.extend(fresh_trials(motions, filler))
        for name, activity, caught in replay_trials(motions, filler, options.repeats, random):
            replays[name].append((activity, caught))

    duplicated = duplicated_windows([pair for motions in people.values() for pair in motions])
    copies = [alarm for key, alarm in fresh if key in duplicated]
    print(f"Not fresh: {len(copies)} windows that the data set has twice ({sum(copies)} flagged).")
    fresh = [(key[1], alarm) for key, alarm in fresh if key not in duplicated]
    print("False alarms by activity:", dict(Counter(label for label, alarm in fresh if alarm)))
    print(f"{'Windows flagged':26}{'all activities':>22}", *(f"{each:>9}" for each in WATCHED))
    print_rates("fresh (false alarms)", fresh)
    for name, trials in replays.items():
        print_rates(name, trials)
    print_cost(filler, motions[0][1].signal[:1])


if __name__ == "__main__":
    main()
