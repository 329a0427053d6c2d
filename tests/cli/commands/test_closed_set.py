import numpy as np
import polars as pl

from tests.training.simulated import collection, simulate, write_collection


def write_nine_axes(path, person, take):
    """Everybody moves alike, and only the field tells them apart."""
    motion = simulate(0, seconds=60, take=10 * person + take)
    field = np.random.default_rng(take).normal(
        np.roll([40, 0, 0], person), 1, (len(motion.time), 3)
    )
    values = np.column_stack([motion.time, motion.accel, motion.gyro, field])
    pl.DataFrame(values, ["time", "ax", "ay", "az", "gx", "gy", "gz", "mx", "my", "mz"]).write_csv(
        path
    )
    return path


def test_train_and_predict_with_nine_channels(run, tmp_path):
    files = [write_nine_axes(tmp_path / f"{who}.csv", who, 0).name for who in range(2)]
    rows = {"path": files, "person": ["a", "b"], "activity": "walking"}
    pl.DataFrame(rows | {"magnetometer_columns": "mx my mz"}).write_csv(tmp_path / "manifest.csv")
    out, options = tmp_path / "out", ("--network", "cnn", "--epochs", 100)
    trained = run("closed-set", "train", tmp_path, "--out", out, *options, "--json")
    assert (trained["sensors"], trained["people"]) == ("accel+gyro+mag", {"walking": ["a", "b"]})
    for who, name in enumerate("ab"):
        predict = "closed-set", "predict", out, write_nine_axes(tmp_path / "probe.csv", who, 1)
        found = run(*predict, "--magnetometer", "mx,my,mz", "--json")
        assert [window["person"] for window in found["windows"]] == [name] * 6
    assert "--magnetometer" in run(*predict, status=2)
    assert "already holds" in run("closed-set", "train", tmp_path, "--out", out, status=2)
    assert "no classifier" in run("closed-set", "predict", tmp_path, predict[-1], status=2)


def test_compare_labels_the_papers_split_and_resumes_from_its_cache(run, tmp_path):
    data = write_collection(tmp_path / "data", collection(range(3), ["still"]), lambda _: "=run")
    grid = "--methods", "cnn", "--sensors", "accel", "--folds", 2, "--epochs", 60
    files = "--report", tmp_path / "r.html", "--csv", tmp_path / "r.csv"
    assert "Fit 3 of 3" in run("closed-set", "compare", data, *grid, *files)
    assert "OPTIMISTIC" in (tmp_path / "r.html").read_text()
    assert pl.read_csv(tmp_path / "r.csv")["activity"].to_list() == ["'=run", None] * 2
    assert "Fit" not in run("closed-set", "compare", data, *grid)
    result = run("closed-set", "compare", data, *grid, "--json")
    assert "Only 2 of the ten folds were run." in result["caveats"]
    assert [each["split"] for each in result["runs"]] == ["ten-fold", "by-time"]
    assert all(each["accuracy"]["value"] > 0.8 for each in result["runs"])
    for option, value in [("--methods", "svm"), ("--sensors", "mag"), ("--learning-rate", "nan")]:
        run("closed-set", "compare", data, option, value, status=2)
