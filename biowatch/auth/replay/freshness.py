"""Apply a `ReplayHistory` to the windows of one recording, which may overlap."""

import numpy as np
from numpy.typing import NDArray

from biowatch.auth.replay.history import ReplayHistory
from biowatch.preprocessing.resampling import CLOCK_TOLERANCE_S, WINDOW_S
from biowatch.preprocessing.windows import Windows

REPLAYED = "The motion was enrolled or sent before, or repeats itself, so it is taken as a replay."


def repeats(windows: Windows) -> NDArray[np.bool_]:
    """Whether each window copies an earlier one that it does not overlap."""
    repeated = np.zeros(len(windows), dtype=np.bool_)
    earlier, waiting = ReplayHistory(), _tiling(windows.start_s)
    for row, start_s in enumerate(windows.start_s):
        while waiting and _apart(windows.start_s[waiting[0]], start_s):
            earlier = earlier.remember(windows.signal[[waiting.pop(0)]], enrolment=False)
        repeated[row] = earlier.seen(windows.signal[[row]])[0]
    return repeated


def remembering(history: ReplayHistory, windows: Windows, *, enrolment: bool) -> ReplayHistory:
    """`history` with the motion that `windows` cover, most of it once."""
    return history.remember(windows.signal[_tiling(windows.start_s)], enrolment=enrolment)


def _tiling(start_s: NDArray[np.float64]) -> list[int]:
    """Rows that lie end to end, and the last of each run even if it overlaps."""
    rows: list[int] = []
    for row, start in enumerate(start_s):
        ends_run = row + 1 == len(start_s) or _apart(start, start_s[row + 1])
        if not rows or ends_run or _apart(start_s[rows[-1]], start):
            rows.append(row)
    return rows


def _apart(first_s: float, second_s: float) -> bool:
    return second_s - first_s >= WINDOW_S - CLOCK_TOLERANCE_S
