"""Simulated people for tests of behaviour. They back no accuracy figure."""

from dataclasses import replace
from functools import cache

import numpy as np

import biowatch
from biowatch import Recording
from biowatch.datasets.simulator import activities, simulate

USER = "user-1"


class Clock:
    def __init__(self):
        self.now_s = 1_800_000_000.0

    def __call__(self):
        return self.now_s


@cache
def cast():
    """A suitable activity and the person least like wearer 1 at it, whatever the bundle."""
    model = biowatch.load_model()
    scores = {}
    for name in sorted(set(activities()) & model.for_channels(6).calibration.suitable):
        template = model.make_template(simulate(1, name), name)
        for other in range(2, 8):
            scores[name, other] = model.score(template, simulate(other, name, 20)).max()
    return min(scores, key=scores.get)


@cache
def closest_stranger():
    """Of twenty people, the one most like wearer 1 whom no single window lets in."""
    model = biowatch.load_model()
    template = model.make_template(simulate(1, activity()), activity())
    scores = {other: model.score(template, simulate(other, activity())) for other in range(2, 22)}
    refused = [other for other in scores if scores[other].max() < model.threshold(activity()) - 0.5]
    return max(refused, key=lambda other: scores[other].mean())


def activity():
    return cast()[0]


def wearer(seconds=30, *, take, at=0.0):
    """Take 0 is the enrolment."""
    return shifted(simulate(1, activity(), seconds, take=take), at)


def stranger(seconds=30, *, take=0, at=0.0):
    return shifted(simulate(cast()[1], activity(), seconds, take=take), at)


def lookalike(seconds=30, *, take=0, at=0.0):
    return shifted(simulate(closest_stranger(), activity(), seconds, take=take), at)


def resting(kind, seconds=30, *, at=0.0):
    return shifted(simulate(1, kind, seconds), at)


def shifted(recording, by_s):
    time = recording.time + by_s
    return replace(recording, time=time, gyro_time=time)


def joined(*parts):
    """The parts end to end, from time zero."""
    accel, gyro = (np.concatenate([getattr(p, name) for p in parts]) for name in ("accel", "gyro"))
    return Recording.from_arrays(np.arange(len(accel)) / 20, accel, gyro)


def without_gyroscope(recording):
    return Recording.from_arrays(recording.time, recording.accel)


def write_csv(recording, path):
    gyro = [np.interp(recording.time, recording.gyro_time, axis) for axis in recording.gyro.T]
    table = np.column_stack([recording.time, recording.accel, *gyro])
    np.savetxt(path, table, "%.6f", ",", header="time,ax,ay,az,gx,gy,gz", comments="")
    return path


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
