import json
import shutil
from pathlib import Path

import pytest

import biowatch

RELEASED = sorted((Path(__file__).parents[2] / "fixtures/fleets").glob("*/"))


@pytest.mark.parametrize("fixture", RELEASED, ids=lambda path: path.name)
def test_a_stored_calibration_still_gives_its_scores_and_thresholds(fixture, tmp_path):
    folder = shutil.copytree(fixture, tmp_path / "fleet")
    # Git keeps no file modes.
    (folder / "keyring.json").chmod(0o600)
    expected = json.loads((folder / "expected.json").read_text())
    probe = biowatch.read(folder / "simulated-probe.csv")
    with biowatch.Authenticator(store=folder / "store.db", keyring=folder / "keyring.json") as auth:
        ranking = auth.identify(probe).ranking
        assert len(ranking) == len(expected)
        for each in ranking:
            assert [each.score, each.threshold] == pytest.approx(expected[each.user], abs=0.05)
        assert auth.verify("user-0", probe).score == pytest.approx(expected["user-0"][0], abs=0.05)
        auth.reset_fleet()
        assert auth.identify(probe).ranking[0].score != pytest.approx(ranking[0].score, abs=0.05)
