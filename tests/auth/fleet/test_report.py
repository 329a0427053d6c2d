"""The fleet's report, and its commands and routes."""

from dataclasses import replace

import numpy as np
import pytest
from fastapi.testclient import TestClient

from biowatch.auth.fleet import report
from biowatch.service.app import create_app
from biowatch.service.limits import Limits
from tests.auth.fleet.crowd import ACTIVITY, enrol, motion, put, template_of
from tests.auth.people import files_in
from tests.service.clients import Client

PEOPLE = 16


@pytest.fixture
def auth(open_auth):
    auth = open_auth(far=0.2, replay_guard=False)
    enrol(auth, range(PEOPLE), device="<Acme>")
    return auth


def test_its_interval_holds_the_rate_at_which_the_users_probes_are_accepted(auth, home):
    before = files_in(home)
    (group,) = auth.fleet_report().groups
    assert files_in(home) == before
    assert (group.activity, group.device, group.calibrated) == (ACTIVITY, "<Acme>", False)
    rankings = {f"user-{n}": auth.identify(motion(n, take=1)).ranking for n in range(PEOPLE)}
    accepted = [
        each.score >= each.threshold - np.log(PEOPLE)
        for user, ranking in rankings.items()
        for each in ranking
        if each.user != user
    ]
    assert 0 < group.far.low <= np.mean(accepted) <= group.far.high < 1


def test_only_a_template_that_accepts_far_more_than_the_rest_is_unusual():
    usual = [report.Unusual(f"user-{n}", n % 3, 99) for n in range(99)]
    lamb = report.Unusual("lamb", 12, 99)
    assert report._unusual([*usual, lamb]) == (lamb,)
    assert report._unusual([replace(each, accepts=30) for each in usual]) == ()


def test_the_commands_report_calibrate_and_reset(auth, run, tmp_path):
    put(auth, "again\n", template_of(0), "<Acme>")
    enrol(auth, [20])
    text = run("fleet", "report", "--report", page := tmp_path / "new/fleet.html")
    assert "shipped" in text
    assert "'again\\n'" in text
    assert "&lt;Acme&gt;" in page.read_text()
    assert "<Acme>" not in page.read_text()
    assert "for 2 of 4 group(s)" in run("fleet", "calibrate")
    lone, group = run("fleet", "report", "--json")["groups"]
    assert (lone["far"], group["calibrated"], group["compared"]) == (None, True, PEOPLE)
    assert group["far"]["value"] <= 0.01
    assert run("fleet", "reset", "--json") == {"reset": True}
    for command in ("report", "calibrate", "reset"):
        assert "no store" in run("fleet", command, "--store", tmp_path / "typo.db", status=2)
    assert "folder" in run("fleet", "report", "--report", tmp_path, status=2)


def test_the_service_names_the_key_that_calibrated(auth):
    vault = auth.host().vault()
    key, token = vault.api_keys.create("", ["administer"])
    with TestClient(create_app(auth, Limits())) as http:
        admin = Client(token, http)
        assert admin("POST", "/v1/fleet/calibration")["version"] == 1
        assert admin("GET", "/v1/fleet/report")["groups"][0]["calibrated"]
        admin("DELETE", "/v1/fleet/calibration", status=204)
    assert [each.details["api_key"] for each in vault.audit.entries("fleet")] == [key.key_id] * 2
