"""The 48 ways in which a device's axes can lie on a wrist, and how to undo each.

The usual frame is that of a Wear OS watch on the left wrist: x runs along the forearm, reading +g
when the arm hangs, and z points out of the face. A mounting is a number, `4 * axes + placement`.
`axes` is one of the twelve ways in which a maker can lay out the sensor, and `Placement` is what
the wearer can change.
"""

from enum import IntFlag
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Placement(IntFlag):
    """Each change undoes itself, so `mounting ^ placement` is the mounting after that change."""

    USUAL = 0
    OTHER_WRIST = 1
    TURNED_CASE = 2


PLACEMENTS = 4


def _matrices() -> NDArray[np.float32]:
    """For each mounting (48, 6, 6): what takes acceleration and rotation to the usual frame."""
    layouts = [
        np.eye(3)[list(order)] * [[1], [1], [face]]
        for order in permutations(range(3))
        for face in (1, -1)
    ]
    signs = [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]
    turns = [np.diag(each) @ layout for layout in layouts for each in signs]
    # The other wrist is a mirror image, in which rotations run the other way round.
    both = [np.kron(np.diag([1, round(np.linalg.det(turn))]), turn) for turn in turns]
    return np.array(both, dtype=np.float32) + np.float32(0)


MATRICES = _matrices()
MOUNTINGS = len(MATRICES)


def moved(signal: NDArray[np.float32], mounting: ArrayLike) -> NDArray[np.float32]:
    """Windows (n, time, 3 or 6) in the usual frame, given one mounting for all or one for each."""
    channels = signal.shape[2]
    return np.asarray(signal @ MATRICES[np.asarray(mounting), :channels, :channels].mT)


def is_replaced(first: ArrayLike, second: ArrayLike) -> NDArray[np.bool_]:
    """Whether two mountings are of the same axes, on another wrist or turned round."""
    change = np.bitwise_xor(first, second)
    return np.asarray((change > 0) & (change < PLACEMENTS))


def describe_change(change: Placement) -> str:
    """A difference from the placement at enrolment, as the end of a sentence."""
    ways = {Placement.OTHER_WRIST: "on the other wrist", Placement.TURNED_CASE: "turned round"}
    return f"the watch seems to be {' and '.join(ways[way] for way in change)} since enrolment"
