import numpy as np
import pytest

from biowatch.auth.fleet.tally import Tally


def tally_of(scores, threshold):
    tally = Tally(np.array([threshold]))
    tally.add(scores, ~np.eye(len(scores), dtype=bool))
    return tally


def test_the_standard_error_is_that_of_leaving_each_person_out():
    people, scores = 12, np.random.default_rng(0).standard_normal((12, 12, 2))
    others = ~np.eye(people, dtype=bool)

    def rate(kept):
        return (scores >= 1)[others & kept[:, None] & kept].mean()

    left_out = [rate(np.arange(people) != person) for person in range(people)]
    tally = tally_of(scores, 1.0)
    assert tally.rate[0] == pytest.approx(rate(np.ones(people, bool)))
    assert tally.standard_error[0] == pytest.approx(np.std(left_out) * (people - 1) ** 0.5)


def test_the_interval_holds_when_some_people_pass_for_many():
    rng, people, threshold = np.random.default_rng(0), 40, 3.0
    # Each score has variance 3, of which two parts belong to its two people.
    true_rate, covered = 0.04163, []
    for _ in range(300):
        own = rng.standard_normal(people)
        scores = own[:, None, None] + own[:, None] + rng.standard_normal((people, people, 1))
        low, high = tally_of(scores, threshold).interval()
        covered.append(low[0] <= true_rate <= high[0])
    assert np.mean(covered) >= 0.85


def test_a_score_at_the_threshold_and_a_nan_count_as_accepts():
    scores = np.zeros((3, 3, 1))
    scores[0, 1], scores[1, 0] = 1.0, np.nan
    assert tally_of(scores, 1.0).rate[0] == pytest.approx(2 / 6)
