import os
import pickle
from dataclasses import replace

import numpy as np
import pytest
from flax import nnx

from biowatch import InputError, load_model
from biowatch.closed_set.recipe import Recipe
from biowatch.evaluation.identification import grid as identification
from biowatch.evaluation.identification import identifiers
from biowatch.evaluation.identification.accuracy import accuracies
from biowatch.evaluation.identification.contrasts import contrasts
from biowatch.evaluation.identification.grid import Answers, Grid, Variant, identify
from biowatch.evaluation.run import evaluate, run_grid
from biowatch.evaluation.workers import ALONE, Workers
from biowatch.features.sets import CURRENT
from biowatch.networks.resnet_se import Architecture, ResNetSE
from biowatch.training.workspace import Workspace
from tests.auth.people import joined
from tests.training.simulated import collection, simulate


def untrained(_, activities, *__):
    shape = Architecture(blocks=1, width=8, detectors=8, dense_width=4)
    sizes = {"channels": CURRENT.channels, "activities": len(activities)}
    return ResNetSE(shape, **sizes, rngs=nnx.Rngs(0))


def test_the_matcher_is_fitted_on_no_tested_window(monkeypatch):
    """Two people swap for the last third, which a matcher that had seen it would get right."""
    shown = []
    monkeypatch.setattr(
        identifiers, "train_encoder", lambda *a: shown.append(a[0]) or untrained(*a)
    )
    recordings = collection(range(3), ["walking"], seconds=120)
    for own, other in ((0, 1), (1, 0)):
        motion = joined(simulate(own, seconds=80), simulate(other, seconds=40, take=1))
        recordings[own] = replace(recordings[own], recording=motion)
    (run,) = evaluate(recordings, protocol="by-time", sensors="accel").figures["runs"]
    assert list(run["by_person"].values()) == [0, 0, 1]
    assert run["by_rank"][2] == 1
    assert [(fitted.start_s.max(), fitted.channels) for fitted in shown] == [(40, 3)]


def test_only_fits_that_are_not_cached_are_done(tmp_path, monkeypatch):
    fits = []

    def tied(recipe, fitted, tested, _):
        fits.append((recipe.epochs, fitted.channels))
        return {fitted.activities[0]: np.ones((len(tested.person), 2), dtype=np.float32)}

    def run(grid):
        fits.clear()
        return identify(collection(range(2), ["walking"]), grid, ALONE, Workspace(tmp_path))[0]

    monkeypatch.setattr(identification, "network_scores", tied)
    grid = Grid(["cnn"], ["ten-fold"], folds=1)
    assert [variant.sensors for variant in run(grid)] == ["accel+gyro", "accel", "gyro"]
    assert fits == [(200, 6), (200, 3), (200, 3)]
    answers = run(replace(grid, folds=3, sensors=["gyro"]))
    assert len(fits) == 2
    (folds,) = (each["walking"] for each in answers.values())
    assert {rank for fold in folds for rank in fold.rank} == {2}, "a tie is a miss"
    run(replace(grid, sensors=["gyro"], recipe=replace(grid.recipe, epochs=5)))
    assert fits == [(5, 3)]
    for path in tmp_path.glob("*.scores"):
        path.write_bytes(b"damaged")
    with pytest.raises(InputError, match="Delete it"):
        run(grid)


def fold(right, wrong):
    person = np.resize(["a", "b"], right + wrong)
    rank = np.repeat([1, 2], [right, wrong])
    return Answers(person, np.where(rank == 1, person, np.roll(person, 1)), rank)


def test_the_mean_is_over_activities_and_not_windows():
    answers = {"walking": [fold(8, 0), fold(6, 2)], "typing": [fold(1, 1), fold(1, 1)]}
    (run,) = accuracies({Variant("ten-fold", "cnn", "accel"): answers}, ["a", "b"])
    assert run.activities["walking"].by_fold == (1, 0.75)
    assert run.accuracy.value == run.by_rank[0] == (14 / 16 + 2 / 4) / 2
    assert run.by_person == {"a": 0.9, "b": 0.7}


def test_methods_are_contrasted_under_one_sensor_set_and_sensors_under_one_method():
    misses = {("resnet-se", "accel"): 0, ("resnet", "accel"): 2, ("resnet", "gyro"): 4}
    answers = {
        Variant("ten-fold", *run): {"walking": [fold(10 + 2 * n, wrong) for n in range(6)]}
        for run, wrong in misses.items()
    }
    found = contrasts(accuracies(answers, ["a", "b"]))
    overall = [(c.fixed, c.best, c.wilcoxon_p_value) for c in found if c.activity is None]
    assert overall == [("accel", "resnet-se", 2 / 64), ("resnet", "accel", None)]


def test_fits_run_on_a_dask_cluster_and_come_back_under_their_keys(tmp_path):
    distributed = pytest.importorskip("distributed")
    keys = [frozenset(map(str, range(n))) for n in range(50, 54)]
    tasks = {key: lambda _, key=key: (len(key), distributed.get_worker().address) for key in keys}
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    options |= {"processes": False, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        workers = Workers(scheduler=cluster.scheduler_address)
        with pytest.raises(InputError, match="no workers"):
            dict(workers.run(tasks, Workspace(tmp_path)))
        cluster.scale(1)
        cluster.wait_for_workers(1)
        done = dict(workers.run(tasks, Workspace(tmp_path)))
        (address,) = cluster.scheduler.workers
        grid = Grid(["cnn"], ["by-time"], ["accel"], recipe=Recipe(epochs=20))
        recordings = collection(range(3), ["jogging"])
        theirs, ours = (
            run_grid(recordings, grid, where, Workspace(tmp_path / name)).figures
            for name, where in (("theirs", workers), ("ours", ALONE))
        )
    assert theirs == ours
    assert done == {key: (len(key), address) for key in keys}


def test_a_worker_can_hand_back_an_encoder():
    encoder, signal = load_model().for_channels(6).matcher.encoder, np.ones((1, 200, 6), np.float32)
    received = pickle.loads(pickle.dumps(encoder))
    assert np.array_equal(received.describe(signal)[1], encoder.describe(signal)[1])


def test_jobs_run_in_other_processes(tmp_path):
    done = dict(Workers(jobs=2).run({n: lambda _: os.getpid() for n in "ab"}, Workspace(tmp_path)))
    assert set(done) == {"a", "b"}
    assert os.getpid() not in done.values()
