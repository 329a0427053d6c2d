from dataclasses import replace

import numpy as np
import pytest

from biowatch.datasets.prepared import Prepared
from biowatch.evaluation.har import cross_validation as evaluation
from biowatch.har import fit, fitting
from biowatch.har.examples import Examples
from biowatch.har.methods import feature_lstm, parciv
from biowatch.training.corpus import Corpus
from biowatch.training.folds import person_folds
from biowatch.training.workspace import Workspace
from tests.training.simulated import collection

RNG = np.random.default_rng


def test_scaling_ignores_missing_values_and_columns_that_never_varied():
    rows = np.float32([[1, 7, np.nan], [3, 7, np.nan], [np.nan, 7, np.nan]])
    scaled = fitting.scaled(np.float32([[4, 9, 5], [np.nan, 7, 0]]), fitting.fit_scaling(rows))
    assert scaled.tolist() == [[2, 0, 0], [0, 0, 0]]


def test_elimination_keeps_the_columns_that_tell():
    labels, rows = np.arange(200) % 2, RNG(0).normal(size=(200, 4))
    rows[:, [1, 3]] += 3 * labels[:, None]
    assert fitting.eliminate(rows, labels, 0).tolist() == [1, 3]


def test_smote_fills_rare_classes_between_their_own_examples():
    values = np.float32([0] * 9 + [10, 11, 12, 50]).reshape(-1, 1, 1)
    more, labels = fitting.balanced(values, np.array([0] * 9 + [1, 1, 1, 2]), 0)
    assert np.bincount(labels).tolist() == [9, 9, 1]
    assert ((more[13:] > 10) & (more[13:] < 12)).all()


def test_parciv_asks_only_the_neighbours_inside_the_cluster():
    arrays = {
        "mean": np.float32([0]),
        "scale": np.float32([1]),
        "centres": np.float32([[0], [6]]),
        "points": np.float32([[-3], [0], [1], [2], [3.1], [3.2], [9]]),
        "labels": np.array([0, 0, 0, 1, 2, 1, 0]),
        "cluster": np.array([0, 0, 0, 0, 1, 1, 1]),
    }
    settings = Examples.of(collection([1], seconds=8), "parciv").settings
    shares = parciv.predictor(arrays, settings, 3)(np.float32([[[2.9]], [[3.05]]]))
    assert shares[0] == pytest.approx([2 / 3, 1 / 3, 0], abs=1e-3)
    assert shares[1].argmax() == 2


def test_parciv_trims_the_ends_and_makes_eight_clusters():
    recordings = collection([1], seconds=20)
    assert len(Examples.of(recordings, "parciv").values) == pytest.approx(2 * 15 * 20, abs=2)
    assert fit(recordings, "parciv").arrays["centres"].shape == (8, 6)


@pytest.mark.parametrize(
    ("method", "module", "steps"),
    [
        (
            "feature-lstm",
            feature_lstm,
            ["warping_references", "fit_scaling", "eliminate", "balanced"],
        ),
        ("parciv", parciv, ["fit_scaling", "balanced"]),
    ],
)
def test_nothing_is_fitted_on_the_test_fold(method, module, steps, monkeypatch, tmp_path):
    """Each step's result must ignore a change to the test person, and follow one to another."""
    recordings = collection([1, 2], seconds=30) + collection([1, 2], ["walking"], seconds=20)
    results = {}

    def watched(name, step):
        return lambda *arguments: results.setdefault(name, step(*arguments))

    for name in steps:
        monkeypatch.setattr(module, name, watched(name, getattr(module, name)))
    monkeypatch.setattr(feature_lstm, "fit_classifier", lambda network, *_, **__: network)

    def fitted(changed):
        results.clear()
        examples = Examples.of(recordings, method)
        noise = RNG(0).normal(0, 9, examples.values.shape).astype(np.float32)
        mine = (examples.person == changed)[:, None, None]
        examples = replace(examples, values=examples.values + noise * mine)
        splits = evaluation.person_splits(recordings, examples, ["simulated-02"])
        tested = evaluation.cross_validate(examples, splits, Workspace(tmp_path / changed))
        assert np.array_equal(tested.label, examples.label[examples.person == "simulated-02"])
        assert len(results["balanced"][1]) > (~splits[0]).sum()
        with np.printoptions(threshold=10**7):
            return {name: repr(results[name]) for name in steps}

    plain, test_changed, training_changed = map(fitted, ("nobody", "simulated-02", "simulated-01"))
    assert test_changed == plain
    assert all(training_changed[name] != plain[name] for name in steps)


def test_folds_of_people_are_the_verifiers_and_random_folds_mix_people():
    recordings = collection(range(1, 9), ["walking"], seconds=101)
    examples = Examples.of(recordings, "cnn-gru")
    splits = evaluation.person_splits(recordings, examples)
    expected = person_folds(Corpus.of(recordings), 0, at_least=4)
    assert [examples.where(test).people for test in splits] == expected
    leaky = evaluation.random_splits(examples)
    assert (np.sum(leaky, axis=0) == 1).all()
    assert examples.where(~leaky[0]).people == examples.people


def test_ready_windows_keep_their_rate_their_body_acceleration_and_their_test_people():
    names = [f"{s}_{axis}" for s in ("body_acc", "total_acc", "body_gyro") for axis in "xyz"]
    values = RNG(0).normal(size=(6, 128, 9)).astype(np.float32)
    data = Prepared(
        values, tuple(names), np.tile(["a", "b"], 3), np.repeat([*"123"], 2), 50, ("2",)
    )
    examples = Examples.of(data, "cnn-gru")
    assert examples.settings.rate_hz == 50
    assert np.array_equal(examples.values, np.roll(values, -3, axis=2))
    assert [examples.where(t).people for t in evaluation.person_splits(data, examples)] == [["2"]]
    assert Examples.of(data, "parciv").values.shape == (6 * 128, 1, 6)


def test_rates_have_known_answers():
    probabilities = np.float32([[9, 1, 0], [4, 6, 0], [2, 8, 0], [5, 1, 4], [8, 2, 0]]) / 10
    labels, people = np.array([*"aabba"]), np.array([*"11122"])
    rates = evaluation.rates(evaluation.Predictions((*"abc",), probabilities, labels, people))
    assert rates.accuracy.value == pytest.approx(3 / 5)
    assert rates.macro_f1.value == pytest.approx((2 / 3 + 1 / 2) / 2)
    assert rates.confusion == {"a": {"a": 2, "b": 1}, "b": {"a": 1, "b": 1}}
    assert rates.activities["a"].auc == pytest.approx(5 / 6)
