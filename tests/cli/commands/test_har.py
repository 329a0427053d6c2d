"""On simulated motion, which backs no accuracy figure."""

import numpy as np
import pytest

import biowatch
from biowatch.datasets.simulator import simulate
from biowatch.evaluation.har import as_gate
from biowatch.evaluation.verification import folds as protocol
from biowatch.matching.provenance import person_hashes
from tests.auth.people import write_csv
from tests.training.simulated import collection, write_collection

PARCIV = ("--method", "parciv", "--variant", "features")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    recordings = collection(range(1, 5), ["jogging", "walking"], seconds=30)
    return write_collection(tmp_path_factory.mktemp("study"), recordings)


@pytest.fixture
def probe(tmp_path):
    write_csv(simulate(9, "jogging", 20), tmp_path / "probe.csv")
    return tmp_path / "probe.csv"


def test_train_then_predict_and_evaluate_the_saved_recogniser(run, study, probe, tmp_path):
    out = tmp_path / "gate"
    assert run("har", "train", study, *PARCIV, "--out", out, "--json")["people"] == 4
    rows = run("har", "predict", probe, "--model", out, "--json")["predictions"]
    assert [(row["start_s"], row["activity"]) for row in rows] == [(0, "jogging"), (10, "jogging")]
    assert "NOT UNSEEN PEOPLE" in run("har", "evaluate", study, "--model", out)
    assert "already holds" in run("har", "train", study, *PARCIV, "--out", out, status=2)
    assert "not cnn-gru" in run(
        "har", "predict", probe, "--model", out, "--method", "cnn-gru", status=2
    )
    (out / "recogniser.safetensors").write_bytes(b"")
    assert "damaged" in run("har", "predict", probe, "--model", out, status=5)


def test_the_bundled_head_predicts_as_the_model_does(run, probe):
    rows = run("har", "predict", probe, "--method", "resnet-se", "--json")["predictions"]
    expected = [w.probability for w in biowatch.load_model().recognize(biowatch.read(probe))]
    assert [row["probability"] for row in rows] == pytest.approx(expected, abs=1e-4)


def test_evaluate_splits_by_person_and_says_when_it_leaks(run, study, tmp_path):
    honest = run("har", "evaluate", study, *PARCIV, "--roc", tmp_path / "roc.png", "--json")
    assert (honest["people"], honest["accuracy"]["value"], honest["caveats"]) == (4, 1, [])
    assert (tmp_path / "roc.png").read_bytes().startswith(b"\x89PNG")
    named = run("har", "evaluate", study, *PARCIV, "--test-people", "simulated-02", "--json")
    assert (named["people"], named["examples"]) == (1, honest["examples"] / 4)
    leaky = run("har", "evaluate", study, *PARCIV, "--split", "random", "--folds", 1)
    assert "LEAKY" in leaky
    assert "first 1 of 10 folds" in leaky


def test_as_gate_trains_without_the_folds_people(run, tmp_path, monkeypatch):
    """The bundled model stands in for the fold's, which would take minutes to train."""
    study = write_collection(tmp_path / "study", collection(range(1, 5), seconds=101))
    folds, trained, rates = [], [], as_gate.gate_rates

    def one_fold(trainer):
        corpus = trainer.corpus
        folds.append(
            protocol.Fold(biowatch.load_model(), corpus.only(corpus.people[:2]), corpus.people)
        )
        return folds

    def watched(folds, fitted, policy):
        trained.extend(fitted)
        return rates(folds, fitted, policy)

    monkeypatch.setattr(protocol, "cross_validation", one_fold)
    monkeypatch.setattr(as_gate, "gate_rates", watched)
    result = run("har", "evaluate", study, *PARCIV, "--as-gate", "--json")
    assert len(trained[0].person_hashes) == 4
    assert not person_hashes(folds[0].corpus) & set(trained[0].person_hashes)
    assert result["gate"]["accuracy"]["value"] > 0.9
    assert result["end_to_end"]["probes"][0]["far"] is not None


def test_a_feature_table_is_read_by_column_name_and_is_no_gate(run, probe, tmp_path):
    noise = np.random.default_rng(0).random(60)
    rows = [
        f"p{n % 3},{('home', 'school')[n % 2]},{n % 2 + noise[n] / 9},{noise[n] if n % 5 else ''}"
        for n in range(60)
    ]
    (tmp_path / "table.csv").write_text("\n".join(["person,label,light,sound", *rows]))
    (tmp_path / "new.csv").write_text("sound,light\n0.9,0.0\n,1.0\n")
    out, method = tmp_path / "places", ("--method", "feature-lstm")
    run("har", "train", tmp_path / "table.csv", *method, "--out", out)
    named = run("har", "predict", tmp_path / "new.csv", "--model", out, "--json")["predictions"]
    assert [(row["row"], row["activity"]) for row in named] == [(1, "home"), (2, "school")]
    assert "cannot be the gate" in run("enroll", "user-1", probe, "--gate", out, status=2)
    assert "needs motion" in run(
        "har", "evaluate", tmp_path / "table.csv", "--method", "cnn-gru", status=2
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "Give --method"),
        ((*PARCIV, "--activities", "walking,flying"), "lacks flying"),
        ((*PARCIV, "--test-people", "nobody"), "no examples of nobody"),
        ((*PARCIV, "--as-gate", "--split", "random"), "Give one of"),
        (("--model", "nowhere"), "is no recogniser"),
    ],
)
def test_bad_options_exit_with_2(run, study, options, message):
    assert message in run("har", "evaluate", study, *options, status=2)
