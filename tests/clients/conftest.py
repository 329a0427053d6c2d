import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CLIENT = Path(__file__).parents[2] / "clients" / "typescript"


@pytest.fixture
def node():
    """Run Node in the client's folder, with these variables, and check that it succeeds."""
    if not (shutil.which("node") and (CLIENT / "dist").is_dir()):
        pytest.skip("install Node 20 or later with npm, and run `make client`")

    def node(*arguments, **variables):
        environment = os.environ | {"PYTHON": sys.executable} | variables
        done = subprocess.run(
            ["node", *arguments], cwd=CLIENT, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr

    return node
