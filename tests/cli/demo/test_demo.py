import json
import shlex
import subprocess
import sys
import tempfile
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import biowatch
from biowatch.cli.demo import files as demo_files
from biowatch.cli.demo import scenes as demo_scenes
from biowatch.cli.main import build_app
from biowatch.datasets import load
from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.simulator import STILL, simulate
from biowatch.matching.provenance import Provenance, person_digests

OUTCOMES = ["enrolled", "accept", "reject", "inconclusive"]


def run(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def outcomes(result):
    return [step["outcome"] for step in json.loads(result.stdout)["steps"]]


def walk(person, wearer, seconds=120, take=0):
    return LabelledRecording(person, "walking", simulate(wearer, seconds=seconds, take=take))


@pytest.fixture
def demo_on(monkeypatch):
    """Run the demo as if `--data` held these recordings."""

    def play(data, *arguments):
        monkeypatch.setattr(load, "load_dataset", lambda _: data)
        return run("demo", "--data", "people", *arguments)

    return play


def test_it_shows_each_outcome_says_simulated_and_imports_no_training_library():
    code = (
        "import sys; from biowatch.cli.main import build_app; "
        "build_app()(['demo'], standalone_mode=False); "
        "print('heavy:', sorted({'jax', 'sklearn', 'matplotlib'} & set(sys.modules)))"
    )
    text = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "simulated" in text.splitlines()[0]
    assert all(f"{outcome}: " in text for outcome in OUTCOMES)
    assert text.endswith("heavy: []\n")


def test_it_ignores_the_users_store_key_and_passphrase_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("BIOWATCH_STORE", f"sqlite:///{tmp_path}/own.db")
    monkeypatch.setenv("BIOWATCH_KEYRING", str(tmp_path / "own.json"))
    # An empty passphrase is an error wherever it is read.
    monkeypatch.setenv("BIOWATCH_PASSPHRASE", "")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    result = run("demo", "--json")
    assert (result.exit_code, outcomes(result)) == (0, OUTCOMES)
    assert json.loads(result.stdout)["simulated"]
    assert not list(tmp_path.iterdir())


def test_the_printed_commands_work_in_order_and_after_starting_again(tmp_path, home):
    folder = tmp_path / "try it"
    text = run("demo", "--write-csv", folder).stdout
    commands = [
        shlex.split(line)[1:] for line in text.splitlines() if line.startswith("  biowatch")
    ]
    assert [run(*command).exit_code for command in commands] == [0, 0, 1, 3]
    assert run(*commands[1]).exit_code != 0
    for name in demo_files.STORE, demo_files.KEYRING:
        (folder / name).unlink()
    assert [run(*command).exit_code for command in commands[:2]] == [0, 0]
    assert [path.read_text()[:11] for path in folder.glob("*.csv")] == ["# Simulated"] * 4
    assert not home.exists()


def test_files_are_rewritten_only_with_the_same_content(tmp_path):
    script = demo_scenes.simulated_script()
    paths = demo_files.write_recordings(script, tmp_path)
    assert demo_files.write_recordings(script, tmp_path) == paths
    paths[1].write_text("mine")
    with pytest.raises(biowatch.InputError, match="exists and differs"):
        demo_files.write_recordings(script, tmp_path)
    assert paths[1].read_text() == "mine"
    with pytest.raises(biowatch.InputError, match="Cannot write"):
        demo_files.write_recordings(script, paths[1])


def test_sensors_keep_their_own_clocks_in_a_file(tmp_path):
    script = demo_scenes.simulated_script()
    motion = script.enrolment.recording
    motion = replace(motion, gyro_time=motion.time + 0.02)
    script = replace(script, enrolment=replace(script.enrolment, recording=motion))
    read = biowatch.read(demo_files.write_recordings(script, tmp_path)[0])
    np.testing.assert_allclose(read.gyro_time, motion.gyro_time, atol=1e-5)
    np.testing.assert_allclose(read.gyro, motion.gyro, atol=1e-5)


def test_an_unexpected_outcome_is_printed_as_it_is_and_exits_with_5(demo_on):
    result = demo_on([walk("user-1", 0), walk("user-2", 0, take=1)])
    assert result.exit_code == 5
    assert "accept (expected reject)" in result.stdout
    assert "no resting window" in result.stdout
    assert "stranger" in result.stderr


def test_a_wearer_who_cannot_be_enrolled_ends_the_demo(demo_on):
    resting = LabelledRecording("user-1", "walking", simulate(0, STILL, 120))
    result = demo_on([resting, walk("user-2", 1)], "--json")
    assert (result.exit_code, outcomes(result)) == (5, ["refused"])


def test_people_are_picked_by_name_with_the_unseen_first(demo_on, monkeypatch):
    data = [walk("user-3", 0, 60), walk("user-3", 0, 30, take=1), walk("user-2", 2)]
    data += [walk("user-1", 1), LabelledRecording("user-1", "sitting", simulate(1, STILL))]
    seen = Provenance(2, tuple(person_digests(data[2:]).values()))
    model = replace(biowatch.load_model(), provenance=seen)
    monkeypatch.setattr(biowatch, "load_model", lambda: model)
    result = demo_on(data)
    assert result.exit_code == 0
    assert "wearer is 'user-3'; the model was not trained on them" in result.stdout
    assert "stranger is 'user-1'; the model was trained on them" in result.stdout
    assert "inconclusive: " in result.stdout


def test_too_little_data_is_refused(demo_on):
    with pytest.raises(biowatch.InputError, match="needs two people"):
        demo_on([walk("user-1", 0), walk("user-2", 1, seconds=70)])


def test_real_people(real_data):
    result = run("demo", "--data", real_data / "wisdm2019", "--json")
    assert (result.exit_code, outcomes(result)) == (0, OUTCOMES)
    assert not json.loads(result.stdout)["simulated"]
