import gc
import json
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from biowatch.cli import main
from biowatch.datasets.published.wisdm import load_wisdm

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Python would otherwise search the many objects of JAX and the other libraries again and again.
gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    """Start with the files that train, so that no worker ends on one while the other is idle."""
    items.sort(key=lambda item: item.get_closest_marker("trains") is None)


def _folder(variable):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to run the tests on real files")
    return Path(os.environ[variable]).resolve()


@pytest.fixture(scope="session")
def real_data():
    return _folder("BIOWATCH_DATA")


@pytest.fixture(scope="session")
def wisdm(real_data):
    """The real set's recordings, read once."""
    return load_wisdm(real_data / "wisdm2019")


@pytest.fixture(scope="session")
def real_samples():
    return _folder("BIOWATCH_SAMPLES")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Keep every test away from the developer's own store and keys."""
    for variable in [name for name in os.environ if name.startswith("BIOWATCH_")]:
        if variable not in ("BIOWATCH_DATA", "BIOWATCH_SAMPLES"):
            monkeypatch.delenv(variable)
    monkeypatch.setenv("BIOWATCH_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture
def run(monkeypatch, capsys):
    """Run a command, check its status, and return its JSON or else all that it printed."""

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["biowatch", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main.run()
        printed = capsys.readouterr()
        assert ending.value.code == status, printed.err
        return json.loads(printed.out) if "--json" in arguments else printed.out + printed.err

    return run
