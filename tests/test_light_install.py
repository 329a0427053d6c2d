"""The commands, in a Python that can see only the libraries that light/pyproject.toml declares."""

import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.auth.people import USER, wearer, write_csv
from tests.service.clients import Client, Process, path_of

ROOT = Path(__file__).parent.parent
FULL, LIGHT = (
    tomllib.loads((ROOT / folder / "pyproject.toml").read_text())["project"]
    for folder in (".", "light")
)


def installed_with(requirements):
    for requirement in map(Requirement, requirements):
        if not requirement.marker or requirement.marker.evaluate({"extra": ""}):
            yield (found := distribution(requirement.name))
            yield from installed_with(found.requires or ())


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """That of a new environment, into which those libraries are linked."""
    folder = tmp_path_factory.mktemp("light")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    (site,) = folder.glob("lib/*/site-packages")
    for each in {each.name: each for each in installed_with(LIGHT["dependencies"])}.values():
        for name in {file.parts[0] for file in each.files} - {"..", *os.listdir(site)}:  # noqa: PTH208
            (site / name).symlink_to(each.locate_file(name))
    for name in ("biowatch", "enrollment"):
        (site / name).symlink_to(ROOT / name)
    return folder / "bin" / "python"


@pytest.fixture
def light(python, tmp_path):
    def light(*arguments, status=0):
        command = [python, "-m", "biowatch", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return " ".join((done.stdout + done.stderr).split())

    return light


def test_it_declares_a_part_of_what_the_full_install_does():
    def declared(project):
        return set(project["dependencies"]).union(*project["optional-dependencies"].values())

    assert declared(LIGHT) < declared(FULL)
    assert LIGHT["version"] == FULL["version"] + "+light"
    for key in ("name", "requires-python", "license", "scripts"):
        assert LIGHT[key] == FULL[key]


def test_it_enrols_verifies_and_serves(light, python, run, tmp_path, monkeypatch):
    light("enroll", USER, write_csv(wearer(60, take=0), tmp_path / "enrolment.csv"))
    probe = write_csv(wearer(take=1), tmp_path / "probe.csv")
    assert light("verify", USER, probe).startswith("accept")

    token = run("api-keys", "create", "--scope", "verify", "--json")["key"]
    monkeypatch.setattr(sys, "executable", str(python))
    process = Process(tmp_path / "log")
    try:
        with process.http() as http:
            client = Client(token, http)
            upload = write_csv(wearer(take=2), probe).read_bytes()
            assert client("POST", path_of(USER, "verify"), content=upload)["outcome"] == "accept"
            motion = client.open_monitor(USER) + "/motion"
            assert client("POST", motion, wearer(70, take=3))["state"] == "trusted"
    finally:
        process.kill()


def test_a_command_that_needs_more_says_what_to_install(light, tmp_path):
    printed = light("export", "--out", "exported", status=5)
    assert re.fullmatch(r"Error: This command needs \w+, .* pip install \.", printed)
    walk = write_csv(wearer(take=0), tmp_path / "walk.csv")
    assert light("inspect", walk, "--plot", "walk.png", status=5).endswith("pip install matplotlib")
