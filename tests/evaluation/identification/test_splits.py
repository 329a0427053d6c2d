from dataclasses import replace

import numpy as np
import pytest

from biowatch import InputError
from biowatch.evaluation.identification.splits import BY_TIME, TEN_FOLD, splits
from biowatch.evaluation.leaks import Guard, LeakError
from biowatch.training.corpus import Corpus
from biowatch.training.trials import Plan, sessions
from tests.training.simulated import collection, simulate


@pytest.fixture(scope="module")
def corpus():
    return Corpus.of(collection(range(3), seconds=200))


def rows(corpus, *starts_s, take=0):
    return np.flatnonzero((corpus.take == take) & np.isin(corpus.start_s, starts_s))


def test_ten_folds_test_each_disjoint_window_once_and_everybody_alike(corpus):
    folds = splits(corpus, TEN_FOLD, seed=0)
    disjoint = np.flatnonzero(corpus.disjoint).tolist()
    assert sorted(np.concatenate([fold.tested for fold in folds])) == disjoint
    for fold in folds:
        assert sorted([*fold.fitted, *fold.tested]) == disjoint
        assert np.bincount(corpus.take[fold.tested]).tolist() == [2] * 6
    assert splits(corpus, TEN_FOLD, seed=1)[0].tested.tolist() != folds[0].tested.tolist()


@pytest.mark.parametrize("overlap", [False, True])
def test_the_split_by_time_tests_the_last_third_after_a_pause(corpus, overlap):
    (split,) = splits(corpus, BY_TIME, seed=0, overlap=overlap)
    assert set(corpus.start_s[split.fitted]) == set(range(0, 91, 5 if overlap else 10))
    assert set(corpus.start_s[split.tested]) == set(range(130, 200, 10))


def test_people_with_too_little_motion_are_left_out_and_one_person_is_refused():
    short = collection([2], ["walking"], seconds=60)
    corpus = Corpus.of([*collection(range(2), ["walking"]), *short])
    assert len(set(corpus.person[splits(corpus, BY_TIME, 0)[0].fitted])) == 2
    with pytest.raises(InputError, match="nobody to tell apart"):
        splits(corpus.without(["simulated-00"]), TEN_FOLD, 0)


def test_the_guard_fails_windows_that_overlap_and_passes_ones_that_touch(corpus):
    guard = Guard(corpus)
    guard.samples_apart(rows(corpus, 0, 20), rows(corpus, 10))
    guard.samples_apart(rows(corpus, 10, 190), rows(corpus, 0, 10, take=1))
    for start_s in (15, 20, 25):
        with pytest.raises(LeakError, match=f"at {start_s} s is tested, but shares samples"):
            guard.samples_apart(rows(corpus, 20), rows(corpus, start_s))


def test_the_guard_fails_shared_people_and_shared_days(corpus):
    guard = Guard(corpus)
    for check in (guard.people_apart, guard.days_apart):
        check(rows(corpus, 0), rows(corpus, 0, take=2))
        with pytest.raises(LeakError, match="simulated-00"):
            check(rows(corpus, 0), rows(corpus, 100, take=1))


@pytest.mark.parametrize(
    ("kind", "overlap"), [(TEN_FOLD, False), (TEN_FOLD, True), (BY_TIME, False)]
)
def test_a_recording_that_is_there_twice_fails_every_split(kind, overlap):
    recordings = collection(range(2), ["walking"])
    with pytest.raises(LeakError, match="same motion"):
        splits(Corpus.of([*recordings, recordings[0]]), kind, 0, overlap=overlap)


def test_a_stuck_sensor_is_no_copy(corpus):
    stuck = replace(corpus, signal=np.ones_like(corpus.signal))
    assert len(splits(stuck, TEN_FOLD, 0)) == 10


@pytest.mark.parametrize(
    ("plan", "last_enrolled_s", "first_probe_s"),
    [(Plan(), 50, 90), (Plan(enrolment_s=20), 10, 90), (Plan(enrolment_s=120), 110, 150)],
)
def test_the_plan_sets_the_enrolment_and_keeps_a_pause(
    corpus, plan, last_enrolled_s, first_probe_s
):
    session = sessions(corpus, "walking", plan)[0]
    assert corpus.start_s[session.enrolment].tolist() == list(range(0, last_enrolled_s + 1, 5))
    assert corpus.start_s[session.probes].tolist() == list(range(first_probe_s, 200, 10))
    assert sessions(corpus, "walking", replace(plan, probe_s=120)) == []


def test_cross_day_enrols_on_the_first_day_and_probes_all_of_the_others():
    one_day, other = collection(range(2), ["walking"])
    days = [replace(other, recording=simulate(1, take=day), day=str(day)) for day in (3, 1, 2)]
    corpus = Corpus.of([one_day, *days])
    (session,) = sessions(corpus, "walking", Plan(cross_day=True))
    assert set(corpus.day[session.enrolment]) == {"1"}
    assert corpus.day[session.probes].tolist() == ["2"] * 6 + ["3"] * 6
    assert sessions(corpus, "walking", Plan(enrolment_s=70, cross_day=True)) == []
