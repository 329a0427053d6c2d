"""What a service stored must keep its meaning. To add a store of simulated users:

python -m tests.service.test_released_stores tests/fixtures/services/schema-NUMBER
"""

import json
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

import biowatch
from biowatch.service.app import create_app
from biowatch.service.limits import Limits
from tests.auth.people import USER, Clock, stranger, wearer
from tests.service.clients import Client, path_of
from tests.service.sensor_logger.test_sensor_logger import messages

RELEASED = sorted((Path(__file__).parents[1] / "fixtures/services").glob("*/"))


@contextmanager
def serving(folder):
    files = {"store": folder / "store.db", "keyring": folder / "keyring.json"}
    with (
        biowatch.Authenticator(**files, clock=Clock()) as auth,
        TestClient(create_app(auth, Limits())) as http,
    ):
        yield auth.host().vault(), http


def make(folder):
    """The keys protect nothing real."""
    with serving(folder) as (vault, http):
        scopes = ("administer", "verify")
        tokens = {scope: vault.api_keys.create("", [scope])[1] for scope in scopes}
        admin, verifier = (Client(token, http) for token in tokens.values())
        for user in (USER, "erased"):
            admin("POST", path_of(user, "enrolment"), wearer(60, take=0))
        monitor = verifier.open_monitor(USER, retry="open")
        verifier("POST", monitor + "/motion", wearer(45, take=1))
        # A second chunk leaves the monitor as a base and a patch.
        verifier("POST", monitor + "/motion", wearer(1, take=3, at=45))
        for _ in range(5):
            verifier.verify("nobody", stranger(10))
        admin("POST", path_of("new", "sensor-logger"), json=messages(wearer(5, take=2))[0])
        admin("DELETE", path_of("erased"), retry="erase", status=204)
    (folder / "expected.json").write_text(
        json.dumps(tokens | {"monitor": monitor}, indent=1) + "\n"
    )
    for lock in folder.glob("*.lock"):
        lock.unlink()


@pytest.mark.parametrize(
    "released", [None, *RELEASED], ids=lambda p: p.name if p else "written now"
)
def test_keys_monitors_answers_stand_ins_and_receipts_still_work(released, tmp_path):
    folder = tmp_path / "store"
    if released is None:
        make(folder)
    else:
        shutil.copytree(released, folder)
    (folder / "keyring.json").chmod(0o600)
    expected = json.loads((folder / "expected.json").read_text())
    with serving(folder) as (vault, http):
        admin, verifier = (Client(expected[scope], http) for scope in ("administer", "verify"))
        assert verifier.open_monitor(USER, retry="open") == expected["monitor"]
        assert verifier("GET", expected["monitor"])["state"] == "trusted"
        assert verifier.verify("nobody", stranger(10))["outcome"] == "locked"
        admin("DELETE", path_of("erased"), retry="erase", status=204)
        later = messages(wearer(5, take=2, at=5))[0]
        assert "51 s more" in admin("POST", path_of("new", "sensor-logger"), json=later)["detail"]
        assert (vault.check().is_sound, vault.users()) == (True, [USER])


if __name__ == "__main__":
    if len(sys.argv) != 2 or Path(sys.argv[1]).exists():
        sys.exit("Name one folder that does not exist yet. A released fixture is never replaced.")
    make(Path(sys.argv[1]))
