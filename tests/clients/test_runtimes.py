"""An export, on the runtimes that apps ship."""

import os
import subprocess
import sys
from pathlib import Path

import onnx
import pytest

from biowatch import Policy, load_model
from biowatch.portable.package import export_model
from examples import score_on_device

OLD_RUNTIME = Path(__file__).parents[2] / ".venv" / "old-runtime"


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folders = {axes: tmp_path_factory.mktemp(f"axes-{axes}-") for axes in (3, 6)}
    for axes, folder in folders.items():
        export_model(load_model(), Policy(), axes, folder)
    return list(folders.values())


def test_every_node_has_a_name_of_its_own(exports):
    for folder in exports:
        nodes = onnx.load(folder / "window.onnx").graph.node
        assert len({node.name for node in nodes} - {""}) == len(nodes)


def test_the_vectors_hold_under_onnxruntime_web(node, exports):
    node("test/vectors.test.js", EXPORTS=os.pathsep.join(map(str, exports)))


@pytest.mark.skipif(not OLD_RUNTIME.is_dir(), reason=".ci/run installs ONNX Runtime 1.19 for it")
def test_the_example_gets_the_sdks_results_under_onnx_runtime_1_19(exports):
    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(OLD_RUNTIME)}
        return subprocess.check_output([sys.executable, *arguments], env=environment, text=True)

    assert python("-c", "import onnxruntime; print(onnxruntime.__version__)").startswith("1.19.")
    for folder in exports:
        assert "accept, as in" in python(score_on_device.__file__, folder)
