from dataclasses import replace

import numpy as np

from biowatch import Recording
from biowatch.matching.provenance import people_among, person_hashes
from biowatch.training.corpus import Corpus
from biowatch.training.folds import folds_within, learned_activities, study_folds
from biowatch.training.thresholds import with_allowance
from tests.training.simulated import collection


def study(name, wearers, activities=("walking",), *, gyroscope=True):
    return [
        replace(
            item,
            study=name,
            person=str(list(wearers).index(int(item.person[-2:]))),
            recording=item.recording
            if gyroscope
            else Recording(item.recording.time, item.recording.accel),
        )
        for item in collection(wearers, activities, seconds=100)
    ]


def test_studies_keep_their_own_people_and_sensors():
    corpus = Corpus.of(study("a", range(2)) + study("b", range(2, 4), gyroscope=False))
    assert corpus.people == ["a/0", "a/1", "b/0", "b/1"]
    assert corpus.on_axes(6).people == ["a/0", "a/1"]
    assert corpus.on_axes(3).signal.shape == (len(corpus.signal), 200, 3)


def test_a_short_name_in_another_study_is_not_taken_for_a_training_person():
    trained = Corpus.of(study("a", range(2)))
    same, other = (Corpus.of(study("", wearers)) for wearers in (range(2), range(2, 4)))
    assert people_among(person_hashes(trained), same.digests) == ["0", "1"]
    assert people_among(person_hashes(trained), other.digests) == []


def test_each_study_is_left_out_whole_and_a_sole_activity_by_person():
    rich = study("rich", range(10), ("walking", "clapping"))
    corpus = Corpus.of(
        rich + study("a", range(10, 12)) + study("b", range(12, 14), ("walking", "jogging"))
    )
    assert learned_activities(corpus) == ("clapping", "walking")
    folds = study_folds(corpus, seed=0)
    for name in corpus.studies:
        assert sum(name not in corpus.without(fold).studies for fold in folds) == 1
    dealt = [person for fold in folds[:4] for person in fold if person.startswith("rich")]
    assert sorted(dealt) == folds[4]
    assert folds_within(folds, corpus.without(folds[4]), 0) == [["a/0", "a/1"], ["b/0", "b/1"]]


def test_thresholds_rise_for_a_left_out_study_and_carry_over_to_other_activities():
    rng, rates = np.random.default_rng(0), np.array([0.01, 0.1])
    alike, shifted = rng.normal(size=20_000), rng.normal(1.5, size=5_000)
    known = np.quantile(alike, 1 - rates)
    thresholds, deviations = {"walking": known, "typing": 3 * known}, {"walking": 1, "typing": 3}
    raised = with_allowance(thresholds, deviations, {"walking": [alike, shifted]}, rates)
    fars = np.array([(own[:, None] > raised["walking"]).mean(axis=0) for own in (alike, shifted)])
    assert (fars.mean(axis=0) <= rates * 1.02).all()
    np.testing.assert_allclose(fars.max(axis=0), 2 * rates, rtol=0.05)
    np.testing.assert_allclose(raised["typing"], 3 * raised["walking"])
    np.testing.assert_array_equal(
        with_allowance(thresholds, deviations, {}, rates)["walking"], known
    )
