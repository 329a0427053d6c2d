import shutil

import pytest

import biowatch
from biowatch.metrics.rates import equal_error_rate
from biowatch.readers import read_scores
from tests.auth.people import write_csv
from tests.training.simulated import collection, simulate, write_collection

pytestmark = pytest.mark.trains


def test_train_gives_a_model_that_verifies_and_is_not_evaluated_on_its_own_people(run, tmp_path):
    data, out = write_collection(tmp_path / "data", collection(range(4))), tmp_path / "model"
    blocked = next(data.rglob("take.csv")) / "model"
    assert "no writable folder" in run("train", data, "--out", blocked, status=2)
    trained = run("train", data, "--out", out, "--steps-per-person", 10, "--json")
    assert (trained["people"], trained["suitable"]) == (4, ["jogging", "walking"])
    assert "already holds a model" in run("train", data, "--out", out, status=2)

    walk, probe = (write_csv(simulate(9, take=take), tmp_path / f"{take}.csv") for take in (0, 1))
    assert "lowest that it supports" in run("verify", "user-1", probe, "--model", out, status=2)
    options = "--model", out, "--far", trained["lowest_far"]
    run("enroll", "user-1", walk, "--model", out)
    assert "complete" in run("users", "show", "user-1", "--model", out)
    assert run("verify", "user-1", probe, *options, "--json")["outcome"] == "accept"

    (data / "simulated-00").rename(data / "renamed")
    assert "fitted on 4 of these 4" in run("evaluate", data, "--model", out, status=2)
    assert "NOT UNSEEN PEOPLE" in run("evaluate", data, "--model", out, "--force")


def test_calibrate_keeps_the_network_and_learns_new_activities(run, tmp_path):
    recordings = collection(range(4), ["walking"])
    data, out = (
        write_collection(tmp_path / "data", recordings, lambda _: "hiking"),
        tmp_path / "out",
    )
    assert run("calibrate", data, "--out", out, "--json")["suitable"] == ["hiking"]
    base, model = biowatch.load_model(), biowatch.load_model(out)
    assert model.id != base.id
    assert model.for_channels(6).matcher.encoder.graph == base.for_channels(6).matcher.encoder.graph
    template = model.make_template(simulate(8), "hiking")
    own, other = (model.score(template, simulate(who, take=1)).mean() for who in (8, 9))
    assert own > other


def test_calibrate_keeps_the_recogniser_where_it_knows_the_activities(run, tmp_path):
    data = write_collection(tmp_path / "data", collection(range(4), ["walking"]))
    assert "too few for the default FAR" in run("calibrate", data, "--out", tmp_path / "out")
    model = biowatch.load_model(tmp_path / "out")
    assert model.recognize(simulate(8, "jogging", 10))[0].activity == "jogging"
    assert model.for_channels(6).calibration.suitable == {"walking"}


def test_calibrate_takes_a_gate_and_only_that_pair_goes_without_a_warning(run, tmp_path):
    others = write_collection(tmp_path / "others", collection(range(4, 8)))
    data = write_collection(tmp_path / "data", collection(range(4), ["walking"]))
    gate, model = ("--gate", tmp_path / "gate"), ("--model", tmp_path / "model")
    run("har", "train", others, "--method", "parciv", "--variant", "features", "--out", gate[1])
    assert "the gate was trained" not in run("calibrate", data, *gate, "--out", model[1])
    walk, probe = (write_csv(simulate(9, take=take), tmp_path / f"{take}.csv") for take in (0, 1))
    assert "Warning" not in run("enroll", "user-1", walk, *model, *gate)
    assert "Warning" not in run("verify", "user-1", probe, *model, *gate, "--eer")
    assert "Give that gate" in run("identify", probe, *model, "--eer")
    assert "Run `biowatch calibrate` with this gate" in run("enroll", "user-2", walk, *gate)


def test_evaluate_uses_the_bundled_model_on_new_people_and_its_scores_give_its_eer(run, tmp_path):
    data = write_collection(tmp_path / "data", collection(range(5), ["clapping"], seconds=150))
    result = run("evaluate", data, "--scores", tmp_path / "scores.csv", "--json")
    assert result["models"] == [biowatch.load_model().id]
    assert "same day" in result["caveats"][0]
    trials = read_scores(tmp_path / "scores.csv")
    assert (trials.genuine.sum(), len(trials.score)) == (5 * 6, 5 * 5 * 6)
    eer = equal_error_rate(trials.score[trials.genuine], trials.score[~trials.genuine])
    assert result["headline"]["eer"]["value"] == pytest.approx(eer)


@pytest.mark.parametrize("command", ["train", "calibrate", "evaluate"])
def test_recordings_that_are_too_short_are_refused_at_once(run, tmp_path, command):
    data = write_collection(tmp_path / "data", collection(range(4), ["walking"], seconds=30))
    out = [] if command == "evaluate" else ["--out", tmp_path / "model"]
    assert "100 s or more" in run(command, data, *out, status=2)
    assert not (tmp_path / "model").exists()


def test_the_bundled_model_is_refused_on_its_own_wisdm_people(run, real_data, tmp_path):
    for file in (real_data / "wisdm2019").rglob("data_160[23]_*"):
        shutil.copy(file, tmp_path)
    assert "fitted on 2 of these 2" in run("evaluate", tmp_path, "--model", "bundled", status=2)
    result = run("evaluate", tmp_path, "--force", "--json")
    assert result["people_seen_in_training"] == 2
    assert len(result["activities"]) == 18
    assert result["gate"]["accuracy"]["value"] > 0.8


def test_evaluate_warns_of_few_people_and_overwrites_no_recording(run, tmp_path):
    data = write_collection(tmp_path / "data", collection(range(2), ["walking"]))
    assert "is the data" in run("evaluate", data, "--csv", next(data.rglob("*.csv")), status=2)
    for _ in range(2):
        assert "FEW PEOPLE: with only 2" in run("evaluate", data, "--scores", tmp_path / "all.csv")
