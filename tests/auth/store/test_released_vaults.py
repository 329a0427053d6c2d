import json
import runpy
import shutil
from pathlib import Path

import pytest

import biowatch

ROOT = Path(__file__).parents[3]
RELEASED = sorted((ROOT / "tests/fixtures/vaults").glob("*/"))


@pytest.fixture(params=[None, *RELEASED], ids=lambda path: path.name if path else "written now")
def folder(request, tmp_path):
    if request.param is None:
        runpy.run_path(str(ROOT / "scripts/make_vault_fixture.py"))["make"](tmp_path / "vault")
    else:
        shutil.copytree(request.param, tmp_path / "vault")
    # Git keeps no file modes.
    (tmp_path / "vault/keyring.json").chmod(0o600)
    return tmp_path / "vault"


def test_every_stored_record_still_means_what_it_did(folder):
    expected = json.loads((folder / "expected.json").read_text())
    accepted, fresh, stranger = (
        biowatch.read(folder / f"simulated-{name}.csv")
        for name in ("accepted", "fresh", "stranger")
    )
    with biowatch.Authenticator(
        store=folder / "store.db", keyring=folder / "keyring.json", clock=lambda: expected["now_s"]
    ) as auth:
        scores = {each.user: each.score for each in auth.identify(fresh).ranking}
        assert scores == pytest.approx(expected["scores"], abs=0.05)
        enrolment = auth.enrolment("user-1")
        assert enrolment.rejections == 2
        assert any(progress.adapted_s for progress in enrolment.activities.values())
        assert auth.verify("user-2", fresh).outcome == "locked"
        saved = (folder / "monitor.bin").read_bytes()
        states = [auth.monitor("user-1", saved).status().state for _ in range(2)]
        assert states == ["trusted", "step_up"]
        assert "replay" in auth.verify("user-1", accepted).reason
        assert auth.verify("user-1", stranger).outcome == "reject"
        assert auth.verify("user-1", fresh).outcome == "accept"
