"""Refuse a split whose two sides share what its protocol keeps apart."""

import hashlib
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from biowatch.errors import InputError
from biowatch.preprocessing.resampling import WINDOW_S
from biowatch.training.corpus import Corpus

Rows = NDArray[np.intp]

# A corpus rounds its window starts to milliseconds.
_ROUNDING_S = 0.002


class LeakError(InputError):
    """What is tested also helped to fit, so any figure would be too good."""


def check_people_apart(fitted: Iterable[str], tested: Iterable[str]) -> None:
    if shared := sorted(set(fitted) & set(tested)):
        raise LeakError(
            f"The model was fitted on {len(shared)} of its test people, such as {shared[0]}. "
            "Give each person one name, and empty the cache if a model was put there by hand."
        )


class Guard:
    """Checks splits of one corpus, each given as the rows that are `fitted` and `tested`."""

    def __init__(self, corpus: Corpus) -> None:
        self._corpus = corpus

    def people_apart(self, fitted: Rows, tested: Rows) -> None:
        check_people_apart(self._corpus.person[fitted], self._corpus.person[tested])
        self.no_copies(fitted, tested)

    def days_apart(self, fitted: Rows, tested: Rows) -> None:
        person, day = self._corpus.person, self._corpus.day
        enrolled = set(zip(person[fitted], day[fitted], strict=True))
        for row in tested:
            if (person[row], day[row]) in enrolled:
                raise LeakError(f"{self._place(row)} is from the day of enrolment. Check the days.")

    def samples_apart(self, fitted: Rows, tested: Rows) -> None:
        """No two windows overlap in one recording, and none is a copy."""
        starts = np.sort(self._clock[fitted])
        reach = WINDOW_S - _ROUNDING_S
        first, last = (np.searchsorted(starts, self._clock[tested] + s) for s in (-reach, reach))
        if len(overlapping := tested[last > first]):
            raise LeakError(
                f"{self._place(overlapping[0])} is tested, but shares samples with motion that is "
                "fitted. Split windows that do not overlap."
            )
        self.no_copies(fitted, tested)

    def no_copies(self, fitted: Rows, tested: Rows) -> None:
        """No window is on both sides, under whatever person, activity, day or time."""
        known = {self._digests[row]: row for row in fitted}
        for row in tested:
            original = known.get(self._digests[row])
            # Any two windows of a sensor that is stuck are the same.
            if original is not None and np.ptp(self._corpus.signal[row], axis=0).max() > 1e-3:
                raise LeakError(
                    f"{self._place(row)} is the same motion as {self._place(original)}, so it "
                    "would be tested against itself. Remove one of the two recordings."
                )

    @cached_property
    def _digests(self) -> list[bytes]:
        return [hashlib.sha256(window[:, :3].tobytes()).digest() for window in self._corpus.signal]

    @cached_property
    def _clock(self) -> NDArray[np.float64]:
        return running_clock(self._corpus)

    def _place(self, row: int) -> str:
        corpus = self._corpus
        labels = corpus.person[row], corpus.activity[row], corpus.day[row]
        return f"{', '.join(filter(None, labels))} at {corpus.start_s[row]:.0f} s"


def running_clock(corpus: Corpus) -> NDArray[np.float64]:
    """Window starts that keep rising from one recording to the next, with no overlap."""
    return np.asarray(corpus.start_s + corpus.take * (corpus.start_s.max() + WINDOW_S))
