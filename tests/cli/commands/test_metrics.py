import io
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

from biowatch import metrics
from biowatch.evaluation.estimates import mean_eer
from biowatch.training.trials import Trials

PEOPLE = 10
SMALL = "score,genuine\n2,1\n5,1\n6,1\n7,1\n0,0\n1,0\n3,0\n5.5,0\n"


@pytest.fixture
def trials():
    activity, user, probe, _ = np.indices((2, PEOPLE, PEOPLE, 4)).reshape(4, -1)
    score = np.random.default_rng(0).normal((user == probe) * (1 + activity)).round(1)
    names = np.array(["typing", "walking"])[activity]
    columns = {"activity": names, "user": user, "probe_user": probe}
    return pl.DataFrame({"score": score, "genuine": user == probe, **columns})


@pytest.fixture
def measure(run, tmp_path):
    def measure(table, *options, status=0):
        path = tmp_path / "scores.csv"
        path.write_text(table if isinstance(table, str) else table.write_csv())
        return run("metrics", path, *options, status=status)

    return measure


def test_json_of_a_case_worked_by_hand(measure):
    result = measure(SMALL, "--json", "--far", 0.75, "--far", 0, "--threshold", 6)
    assert (result["eer"], result["eer_threshold"], result["auc"]) == (0.25, 5, 13 / 16)
    assert (result["eer_interval"], result["eer_supported"], result["warnings"]) == (
        None,
        False,
        [],
    )
    points = [(at["threshold"], at["frr"], at["supported"]) for at in result["at_far"]]
    assert points == [(1, 0, True), (6, 0.5, False)]
    assert (result["at_threshold"]["far"], result["at_threshold"]["frr"]) == (0, 0.5)


def test_text_from_standard_input_flags_rates_and_says_how_to_get_intervals(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SMALL.encode())))
    text = run("metrics", "-")
    for words in ("25.0% *", "FRR at FAR 0.1%", "Too few trials", "user and probe_user"):
        assert words in text


def test_rates_and_intervals_are_those_of_the_evaluation(measure, trials):
    result = measure(trials, "--json", "--threshold", 1)
    parts = [
        Trials(*(part[name].to_numpy() for name in ("score", "user", "probe_user")))
        for part in trials.partition_by("activity")
    ]
    mean, typing = mean_eer(parts, PEOPLE), mean_eer(parts[:1], PEOPLE)
    assert [result["mean_eer"], *result["mean_eer_interval"]] == [mean.value, mean.low, mean.high]
    ours = result["activities"]["typing"]
    assert [ours["eer"], *ours["eer_interval"]] == [typing.value, typing.low, typing.high]
    kinds = parts[0].genuine, parts[0].impostor

    def far(weights):
        each = tuple(kind.weights(weights) for kind in kinds)
        return metrics.error_rates(*(kind.score for kind in kinds), 1, weights=each).far

    assert ours["at_threshold"]["far_interval"] == list(metrics.interval(far, PEOPLE))


def test_a_far_is_supported_by_pairs_of_people_where_they_are_named(measure, trials):
    for table, flags in [(trials, [True, False, False]), (trials[:, :2], [True, True, False])]:
        result = measure(table, "--json", "--no-intervals")
        assert [point["supported"] for point in result["at_far"]] == flags
        assert result["eer_interval"] is None


def test_distances_mirror_scores_and_the_wrong_direction_is_warned_of(measure, trials):
    scores = trials[:, :2]
    distances = scores.with_columns(-pl.col("score"))
    plain = measure(scores, "--json", "--threshold", 1)
    turned = measure(distances, "--json", "--distances", "--threshold", -1)
    assert (turned["eer"], turned["eer_threshold"]) == (plain["eer"], -plain["eer_threshold"])
    assert turned["at_threshold"] == plain["at_threshold"] | {"threshold": -1}
    assert (turned["cllr"], turned["warnings"]) == (None, [])
    assert "add --distances" in measure(distances)
    assert "leave out --distances" in measure(scores, "--distances")


TYPING = pl.col("activity") == "typing"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.with_columns(score=1), "Every score is the same"),
        (lambda t: t.with_columns(pl.col("score") * (1 - 2 * TYPING)), "reversed for typing"),
        (lambda t: t.filter(~(TYPING & pl.col("genuine"))), "No figures for typing"),
        (lambda t: t.drop("probe_user"), "Only one side"),
        (lambda t: t.with_columns(pl.col("user") + 100), "In 80 of the trials"),
        (lambda t: t.filter(user=0), "One person has all"),
        (lambda t: t.filter(pl.col("user") < 3), "Only 3 people"),
    ],
)
def test_doubtful_tables_get_figures_and_a_warning(measure, trials, change, words):
    assert words in " ".join(measure(change(trials), "--json", "--no-intervals")["warnings"])


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("score,genuine\n1,1\n", [], "no impostor scores"),
        ("score,genuine\n1,1\nNaN,0\n", [], "not a finite number"),
        (f"score,genuine\n{sys.float_info.max},1\n0,0\n", [], "failed comparison"),
        (SMALL, ["--far", 5], "fraction"),
        (SMALL, ["--threshold", "nan"], "threshold is nan"),
    ],
)
def test_bad_input_exits_with_2(measure, table, options, words):
    assert words in measure(table, *options, status=2)


def test_the_command_loads_neither_jax_nor_scikit_learn():
    program = (
        "import sys; from biowatch.cli.main import build_app;"
        "build_app()(['metrics', '-'], standalone_mode=False);"
        "print(sorted({'jax', 'sklearn'} & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], input=SMALL, capture_output=True, text=True, check=True
    )
    assert done.stdout.endswith("[]\n")


def test_two_files_are_the_genuine_and_the_impostor_scores(run, measure, tmp_path):
    (tmp_path / "genuine").write_text("2\n5\n6\n7\n")
    (tmp_path / "impostor").write_text("0\n1\n3\n5.5\n")
    result = run("metrics", tmp_path / "genuine", tmp_path / "impostor", "--json")
    assert result == measure(SMALL, "--json")


def test_a_column_named_distance_needs_no_flag(measure):
    flagged = measure(SMALL, "--distances", "--json")
    assert measure(SMALL.replace("score", "distance"), "--json") == flagged
