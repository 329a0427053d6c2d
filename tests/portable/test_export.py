import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import onnx
import pytest

from biowatch import InputError, Policy, load_model
from biowatch.auth.verify.decision import decide
from biowatch.auth.verify.scoring import gate_and_score
from biowatch.datasets.simulator import simulate
from biowatch.matching.provenance import Provenance
from biowatch.networks.onnx_graph import Graph
from biowatch.portable.package import export_model
from biowatch.portable.tracing import Traced
from biowatch.portable.window_graph import GRAPH_FAULTS
from biowatch.preprocessing.quality import Fault, signal_faults
from biowatch.preprocessing.windows import cut_windows
from examples import score_on_device

ONLY_THE_RUNTIME = """
import runpy, sys
sys.modules.update(dict.fromkeys(["biowatch", "jax", "onnx", "safetensors", "scipy"]))
sys.argv.pop(0)
runpy.run_path(sys.argv[0], run_name="__main__")
"""


@pytest.fixture(scope="module", params=[6, 3])
def exported(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    export_model(load_model(), Policy(), request.param, folder)
    return folder, request.param


def test_the_example_gets_the_sdks_results_with_only_the_runtime_and_numpy(exported):
    folder, _ = exported
    command = [sys.executable, "-c", ONLY_THE_RUNTIME, score_on_device.__file__, folder]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert all(f"{outcome}, as in" in printed for outcome in ("accept", "reject", "inconclusive"))


def test_the_graph_gives_the_test_vectors_in_batches_of_any_size(exported):
    folder, _ = exported
    onnx.checker.check_model(folder / "window.onnx", full_check=True)
    scorer, names = score_on_device.Scorer(folder), ["probabilities", "otherness", "features"]
    for case in json.loads((folder / "test-vectors.json").read_text())["cases"]:
        matrix = np.array(scorer.rules["mountings"][case["mounting"]])
        assert scorer.rules["version"] == 1 or (matrix != matrix.T).any()
        outputs = scorer.graph.run(names, {"window": np.float32(case["window"] @ matrix.T)})
        for name, found in zip(names, outputs, strict=True):
            np.testing.assert_allclose(found, case[name], atol=5e-3)


def test_the_graph_finds_the_sdks_faults(exported):
    folder, channels = exported
    kinds = ("walking", "walking", "walking", "walking", "still", "off-wrist")
    signal = np.concatenate([cut_windows(simulate(1, kind, 10)).signal for kind in kinds])
    signal[1] /= 9.8
    signal[2, 50:100, 1] = 3
    signal[3, 7, 2] = np.nan
    signal = signal[..., :channels]
    (found,) = score_on_device.Scorer(folder).graph.run(["faults"], {"window": signal})
    expected = signal_faults(signal)
    np.testing.assert_array_equal(found, np.transpose([expected[f] for f in GRAPH_FAULTS]))
    assert found.any(axis=1).tolist() == [False] + [True] * 5
    assert found.any(axis=0).all()


def test_the_example_decides_real_motion_as_the_sdk_does(exported, wisdm, tmp_path):
    folder, channels = exported
    model, scorer, outcomes = load_model(), score_on_device.Scorer(folder), set()
    done = [item for item in wisdm if item.person in ("1600", "1604")]
    done = [item for item in done if item.activity in ("typing", "soup", "chips", "pasta", "teeth")]
    templates, ported = {}, []
    for item in done[: len(done) // 2]:
        analysis = model.analyse(item.recording.slice(0, 60), channels=channels, hop_s=5)
        templates[item.activity] = model.template_of(analysis, item.activity, np.arange(10))
        (path := tmp_path / item.activity).write_bytes(templates[item.activity].to_bytes())
        ported.append(scorer.read_template(path))
    for item in done:
        probe = model.analyse(item.recording.slice(90, 131), channels=channels)
        assert Fault.CLIPPED not in probe.faults
        evidence = gate_and_score(model, templates, probe, Policy())
        expected = decide(evidence, probe.model.calibration, Policy())
        found = scorer.decide(probe.windows.signal, ported)
        assert found["outcome"] == expected.outcome
        assert found["score"] == pytest.approx(expected.score, abs=0.01)
        assert found["threshold"] == pytest.approx(expected.threshold, abs=0.01)
        outcomes.add(found["outcome"])
    assert outcomes >= {"accept", "reject"}


def test_the_command_exports_the_policy_and_overwrites_nothing(run, tmp_path):
    command = ("export", "--out", tmp_path / "phone", "--far", 0.05, "--activities", "typing")
    assert run(*command, "--json")["model_id"] == load_model().id
    rules = json.loads((tmp_path / "phone" / "rules.json").read_text())["calibration"]
    assert [name for name, own in rules.items() if own["admitted"]] == ["typing"]
    assert rules["typing"]["thresholds"][0] == load_model().threshold("typing", far=0.05)
    assert "not empty" in run(*command, status=2)
    assert "cannot support" in run("export", "--out", tmp_path / "low", "--far", 1e-5, status=2)


def test_thresholds_of_another_gate_are_not_exported(tmp_path):
    model = replace(load_model(), provenance=Provenance(9, (), {"gate": "abc"}))
    with pytest.raises(InputError, match="another gate"):
        export_model(model, Policy(), 6, tmp_path)


def test_an_operation_that_cannot_be_traced_is_an_error_and_not_a_constant():
    traced = Traced(Graph(), "x", np.ones((1, 3), np.float32))
    for unsupported in (np.sin, np.median, lambda x: np.add(x, 1, out=x)):
        with pytest.raises(TypeError):
            unsupported(traced)
