import numpy as np
import pytest

from biowatch.auth.monitor.ledger import Arrival, Ledger
from biowatch.clock import Samples


def motion(start_s, end_s, seed=0, jitter_s=0.01):
    rng, time = np.random.default_rng(seed), np.arange(start_s * 20, end_s * 20) / 20
    values = rng.normal(size=(len(time), 3)).astype(np.float32)
    return Samples(time + rng.uniform(0, jitter_s, len(time)), values)


def pieces(samples, size):
    rows = np.arange(len(samples.time))
    return [samples.take(rows[first : first + size]) for first in rows[::size]]


def after(*chunks):
    ledger = Ledger()
    assert {ledger.enter(chunk, None) for chunk in chunks} == {Arrival.USUAL}
    return ledger


def test_hours_of_motion_leave_a_small_record_that_still_knows_repeats_from_restarts():
    whole = motion(0, 14400)
    ledger = after(*pieces(whole, 1200))
    repeats = [whole, *pieces(whole, 777), *pieces(whole.take(np.arange(9000, 9300)), 1)]
    assert {ledger.enter(chunk, 14400) for chunk in repeats} == {Arrival.USUAL}
    assert sum(np.asarray(each).nbytes for each in vars(ledger).values()) < 32_000
    assert ledger.enter(motion(5000, 5040, seed=1), 14400) == Arrival.RESTART


@pytest.mark.parametrize("jitter_s", [0, 0.01])
@pytest.mark.parametrize("size", [1, 7, 60])
@pytest.mark.parametrize("start_s", [0, 100])
def test_a_restart_is_seen_once_in_chunks_of_any_size(start_s, size, jitter_s):
    ledger = after(motion(60, 180, jitter_s=jitter_s))
    chunks = pieces(motion(start_s, start_s + 3, 1, jitter_s), size)
    assert [ledger.enter(chunk, 170) for chunk in chunks].count(Arrival.RESTART) == 1


def test_a_repeat_from_before_a_restart_is_obsolete():
    old = pieces(motion(60, 180), 9)
    ledger = after(*old)
    assert ledger.enter(motion(0, 100, seed=1), 170) == Arrival.RESTART
    assert {ledger.enter(chunk, 90) for chunk in old} == {Arrival.OBSOLETE}


def test_motion_in_a_hole_is_late_until_it_is_all_that_comes():
    ledger = after(motion(0, 40), motion(1000, 1040))
    arrivals = [ledger.enter(chunk, 1030) for chunk in pieces(motion(40, 110), 500)]
    assert arrivals == [Arrival.TOO_LATE, Arrival.TOO_LATE, Arrival.RESTART]


def test_a_small_correction_of_the_clock_is_no_restart_even_when_sent_again():
    first, second = motion(0, 41), motion(40, 100, seed=1)
    after(first, second, first, second)
