from dataclasses import replace

import pytest
from flax import nnx

from biowatch import Authenticator, InputError, Outcome, Policy, load_model
from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.simulator import simulate
from biowatch.evaluation.run import evaluate
from biowatch.evaluation.verification.cross_study import attempt, rates_of, takes_of
from biowatch.features.sets import CURRENT
from biowatch.networks.resnet_se import Architecture, ResNetSE
from biowatch.training import recipe
from tests.training.simulated import collection, write_collection


def test_the_rates_are_the_counts_of_real_verify_calls():
    recordings = [
        LabelledRecording(str(who), "walking", simulate(who, seconds=60, take=take), str(take))
        for who in range(4)
        for take in range(2)
    ]
    takes, policy = takes_of(recordings, list("0123")), Policy(far=0.3, replay_guard=False)
    accepted = {True: [], False: []}
    with Authenticator(policy=policy) as auth:
        for owner in takes:
            auth.enroll("user", owner.enrolment, replace=True)
            for other in (take for take in takes if take is not owner):
                for probe in other.probes:
                    outcome = auth.verify("user", probe).outcome
                    accepted[other.person == owner.person].append(outcome == Outcome.ACCEPT)
                    auth.unlock("user")
    rates = rates_of([attempt(load_model(), takes, "walking", policy)], people=4)
    assert 0 < sum(accepted[False]) < len(accepted[False]) == 96
    assert rates.far.value == pytest.approx(sum(accepted[False]) / 96)
    assert rates.accepted.value == pytest.approx(sum(accepted[True]) / 16)


def test_probes_of_a_single_recording_share_nothing_with_its_enrolment():
    for seconds in (65, 130, 200):
        (take,) = takes_of(collection([1], ["walking"], seconds), ["simulated-01"])
        assert take.probes
        assert take.enrolment.duration_s <= 100
        assert take.enrolment.time[-1] < min(probe.time[0] for probe in take.probes)


def test_whoever_fails_to_enrol_adds_no_attempts_to_the_far():
    walks = collection(range(3), ["walking"], 90)
    walks[0] = replace(walks[0], recording=simulate(0, "still", 90))
    found = attempt(load_model(), takes_of(walks, [w.person for w in walks]), "walking", Policy())
    assert rates_of([found], 3).enrolled.value == pytest.approx(2 / 3)
    assert set(found.outcomes.enrolled) == {1, 2}


def test_the_command_takes_several_studies(run, tmp_path):
    folders = [
        write_collection(tmp_path / name, collection(wearers, ["walking"], 70))
        for name, wearers in (("north", range(3)), ("south", range(3, 6)))
    ]
    files = "--report", tmp_path / "report.html", "--csv", tmp_path / "rates.csv"
    figures = run("evaluate", *folders, *files, "--json")
    assert figures["run"]["models"] == dict.fromkeys(("north", "south"), load_model().id)
    assert figures["studies"]["north"]["activities"]["walking"]["people"] == 3
    assert "FAR, worst study" in (tmp_path / "report.html").read_text()
    assert len((tmp_path / "rates.csv").read_text().splitlines()) == 3
    assert "named north" in run("evaluate", folders[0], folders[0], status=2)
    assert "one study" in run("evaluate", *folders, "--protocol", "by-time", status=2)


def test_no_left_out_study_reaches_its_model(tmp_path, monkeypatch):
    def untrained(_, activities, *__):
        shape = Architecture(blocks=1, width=8, detectors=8, dense_width=4)
        sizes = {"channels": CURRENT.channels, "activities": len(activities)}
        return ResNetSE(shape, **sizes, rngs=nnx.Rngs(0))

    def model(self, folds, real=recipe.Trainer.model):
        fitted.clear()
        result = real(self, folds, max_eer=0.5)
        reached.append({person[0] for group in (*fitted, *folds) for person in group})
        return result

    def calibrate(folds, *arguments, real=recipe.calibrate):
        folds = list(folds)
        assert all(set(fold.corpus.studies).isdisjoint(fold.fitted_studies) for fold in folds)
        fitted.extend(fold.fitted_studies for fold in folds)
        return real(folds, *arguments)

    fitted, reached = [], []
    monkeypatch.setattr(recipe, "train_encoder", untrained)
    monkeypatch.setattr(recipe, "calibrate", calibrate)
    monkeypatch.setattr(recipe.Trainer, "model", model)
    walks = collection(range(9), ["walking"], 100)
    walks = [
        replace(w, study="abc"[n // 3], recording=replace(w.recording, gyro=None, gyro_time=None))
        for n, w in enumerate(walks)
    ]
    figures = evaluate(walks, cache=tmp_path, retrain=True).figures
    assert reached == [{"b", "c"}, {"a", "c"}, {"a", "b"}]
    assert figures["people_seen_in_training"] == 0
    assert len(set(figures["run"]["models"].values())) == 3
    seen = next(folder for folder in tmp_path.iterdir() if folder.is_dir())
    with pytest.raises(InputError, match="was fitted on"):
        evaluate(walks, model=seen)
