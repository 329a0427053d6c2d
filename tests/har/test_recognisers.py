"""On simulated motion, which backs no accuracy figure."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import cache

import jax
import numpy as np
import pytest

import biowatch
from biowatch import InputError, ModelError, Recording, har
from biowatch.clock import Samples
from biowatch.datasets.simulator import simulate
from biowatch.errors import UncalibratedGateWarning
from biowatch.har.methods import cnn_bigru
from biowatch.preprocessing.windows import cut_windows
from tests.training.simulated import collection

pytestmark = pytest.mark.trains

CHOICES = {
    "resnet-se": {"epochs": 1, "input": "accel"},
    "cnn-bigru": {"epochs": 20, "input": "accel"},
    "cnn-gru": {"epochs": 20, "variant": "head-3", "rate_hz": 25},
    "feature-lstm": {"epochs": 30},
    "parciv": {"variant": "features"},
}


@pytest.fixture
def quick_compiling(monkeypatch):
    """Compiling takes longer than this much training, and each length of crop compiles anew."""
    monkeypatch.setattr(cnn_bigru, "_STAGES", cnn_bigru._STAGES[:1])
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


@cache
def data():
    return collection([1, 2, 3], ["jogging", "walking"], seconds=30)


@cache
def fitted(method):
    return har.fit(data(), method, **CHOICES[method])


@pytest.mark.parametrize("method", CHOICES)
def test_each_method_learns_is_saved_whole_and_serves_as_the_gate(
    method, tmp_path, quick_compiling
):
    fitted(method).save(tmp_path)
    loaded = har.load(tmp_path)
    assert (loaded.id, loaded.activities) == (fitted(method).id, ("jogging", "walking"))
    assert {file.suffix for file in tmp_path.iterdir()} == {".json", ".safetensors"}
    model = biowatch.load_model().with_gate(loaded)
    for index, activity in enumerate(loaded.activities):
        recording = simulate(4, activity, 20)
        probabilities = loaded.probabilities(recording)
        assert probabilities.argmax(axis=1).tolist() == [index, index]
        assert probabilities.sum(axis=1) == pytest.approx(1, abs=1e-5)
        assert np.array_equal(probabilities, fitted(method).probabilities(recording))
        gated = [window.probability for window in model.recognize(recording)]
        assert gated == pytest.approx(probabilities[:, index], abs=0.02)
    assert loaded.probabilities(recording.slice(0, 5)).shape == (0, 2)


def test_an_authenticator_takes_a_saved_gate_and_warns_that_it_is_uncalibrated(tmp_path):
    fitted("parciv").save(tmp_path / "gate")
    with pytest.warns(UncalibratedGateWarning, match=fitted("parciv").id):
        biowatch.Authenticator(gate=tmp_path / "gate").close()


def test_parciv_needs_no_jax(tmp_path):
    fitted("parciv").save(tmp_path)
    code = (
        "import sys, numpy, biowatch.har\n"
        "biowatch.har.load(sys.argv[1]).window_probabilities(numpy.ones((1, 200, 6)))\n"
        "assert 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True)


def test_a_recogniser_of_nine_axes_reads_a_magnetometer_and_is_no_gate():
    def compass(recording, field):
        return Samples(recording.time, np.tile(np.float32(field), (len(recording.time), 1)))

    same = simulate(1, "walking", 20)
    fields = {"east": (0, 30, 0), "north": (30, 0, 0)}
    recordings = [
        replace(data()[0], activity=name, recording=same, magnetometer=compass(same, field))
        for name, field in fields.items()
    ]
    recogniser = har.fit(recordings, "parciv", input="all")
    north = recogniser.probabilities(same, magnetometer=compass(same, fields["north"]))
    assert north.argmax(axis=1).tolist() == [1, 1]
    with pytest.raises(InputError, match="needs a magnetometer"):
        recogniser.probabilities(same)
    with pytest.raises(InputError, match="cannot be the gate"):
        _ = recogniser.channels


def test_motion_that_does_not_suit_it_is_refused():
    recording, recogniser = simulate(4, "jogging", 10), fitted("parciv")
    signal = cut_windows(recording).signal
    with pytest.raises(InputError, match="needs a gyroscope"):
        recogniser.probabilities(Recording(recording.time, recording.accel))
    for bad in (signal[..., :3], signal[:, :100], signal[0], signal * np.nan):
        with pytest.raises(InputError):
            recogniser.window_probabilities(bad)


@pytest.mark.parametrize(
    ("method", "choices", "message"),
    [
        ("svm", {}, "no method"),
        ("cnn-gru", {"variant": "head-5"}, "head-11"),
        ("cnn-gru", {"input": "all"}, "needs a magnetometer"),
        ("cnn-gru", {"epochs": 0}, "1 or more"),
        ("cnn-bigru", {"rate_hz": 5}, "10 to 200"),
        ("resnet-se", {"rate_hz": 50}, "20 Hz only"),
        ("parciv", {"epochs": 3}, "no network"),
    ],
)
def test_impossible_choices_are_refused(method, choices, message):
    with pytest.raises(InputError, match=message):
        har.fit(data(), method, **choices)


def test_too_little_data_is_refused():
    with pytest.raises(InputError, match="Fewer than two activities"):
        har.fit(data()[:1], "parciv")
    with pytest.raises(InputError, match=r"12\.8 s"):
        har.fit(collection([1], seconds=11), "cnn-bigru")


def edited(**changes):
    return lambda content: json.dumps(json.loads(content) | changes).encode()


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("recogniser.safetensors", lambda content: content[:-9], "damaged"),
        ("recogniser.safetensors", lambda content: content[:-1] + b"\xff", "damaged"),
        ("recogniser.json", lambda content: b"[]", "damaged"),
        ("recogniser.json", edited(activities=["walking", "jogging"]), "damaged"),
        ("recogniser.json", edited(version=2), "newer"),
    ],
)
def test_a_damaged_folder_is_refused_and_not_replaced(name, damage, message, tmp_path):
    fitted("parciv").save(tmp_path)
    (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    with pytest.raises(ModelError, match=message):
        har.load(tmp_path)
    with pytest.raises(InputError, match="already holds"):
        fitted("parciv").save(tmp_path)
