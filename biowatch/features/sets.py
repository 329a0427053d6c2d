"""The feature sets that bundles are trained on. Templates depend on their exact values.

Like `motion`, this code is traced into the exported graph.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from biowatch.features.handcrafted import all_groups, compact_groups
from biowatch.features.motion import WINDOWS_PER_BATCH, Floats, Motion, magnitude

_GRAVITY = 9.8


class FeatureSet(NamedTuple):
    """What the network is given of windows, and the hand-designed features that stand beside it.

    `network_input` takes windows (n, time, 3 or 6) and their motion to (n, time, `channels`), all
    of about unit size. A missing gyroscope reads as zeros, which is how training shows it.
    """

    channels: int
    network_input: Callable[[Floats, Motion], Floats]
    groups: Callable[[Motion], dict[str, Floats]]

    def hand_designed(self, motion: Motion) -> Floats:
        return np.concatenate(list(self.groups(motion).values()), axis=1)

    def of_windows(self, signal: Floats) -> Floats:
        """A row of hand-designed features for each window (n, 200, 3 or 6), with n at least 1."""
        starts = range(0, len(signal), WINDOWS_PER_BATCH)
        batches = (Motion.of(signal[start : start + WINDOWS_PER_BATCH]) for start in starts)
        return np.concatenate([self.hand_designed(motion) for motion in batches])


def _first_input(signal: Floats, motion: Motion) -> Floats:
    if signal.shape[2] == 3:
        motion = Motion.of(signal @ np.eye(3, 6, dtype=np.float32))
    return _side_by_side(
        motion.gravity / 6,
        motion.levelled,
        np.log(motion.energy) / 3,
        np.arcsinh(motion.axes[:, 3:]) / 2,
    )


def _second_input(signal: Floats, motion: Motion) -> Floats:
    accel, gravity = motion.axes[:, :3], motion.gravity
    vertical = (accel * gravity).sum(axis=1, keepdims=True) / magnitude(gravity)
    sized = [accel - gravity, magnitude(accel) - _GRAVITY, vertical - _GRAVITY]
    rotation = [gravity * 0] * 2
    if signal.shape[2] == 6:
        rotation = [motion.levelled[:, 3:] * 0.7, np.arcsinh(motion.axes[:, 3:]) / 2]
    return _side_by_side(
        gravity / 6,
        motion.levelled[:, :3] * 0.7,
        motion.steps[:, :3] / np.sqrt(motion.energy),
        np.log(motion.energy) / 3,
        np.arcsinh(np.concatenate(sized, axis=1) / 2),
        *rotation,
    )


def _side_by_side(*channels: np.ndarray) -> Floats:
    return np.copy(np.concatenate(channels, axis=1).mT, order="C")


# That of `wisdm-1` and of the other bundles of format 1.
FIRST = FeatureSet(13, _first_input, all_groups)
CURRENT = FeatureSet(21, _second_input, compact_groups)
# A network tells which set it was trained on by the width of its input.
BY_CHANNELS = {each.channels: each for each in (FIRST, CURRENT)}
