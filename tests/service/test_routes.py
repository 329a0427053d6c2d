import gzip
import io
import json
import time
import zipfile
from dataclasses import asdict

import numpy as np
import pytest
from fastapi.testclient import TestClient

from biowatch import Policy
from biowatch.service.app import create_app
from biowatch.service.limits import MAX_MONITORS_PER_USER, Limits
from tests.auth.people import USER, activity, shifted, stranger, wearer, write_csv
from tests.enrollment.sites import sqlite_only
from tests.service.clients import Client, arrays, as_json, path_of

VERIFY = path_of(USER, "verify")
GZIP = {"Content-Encoding": "gzip"}


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_a_user_is_enrolled_identified_exported_and_erased(site, auth, admin):
    user = "a/b ?é%2F"
    path = path_of(user, "enrolment")
    assert admin("GET", path, status=404)["code"] == "unknown_user"
    admin("POST", path, stranger(4), status=422)
    assert len(site.rows("vault_users")) == 1
    assert not admin("POST", path, stranger(20), params={"activity": activity()})["ready"]
    assert admin("POST", path, stranger(60, take=1), status=409)["code"] == "already_enrolled"
    assert admin("POST", path, stranger(60, take=1), params={"add": True})["ready"]
    assert admin("GET", path) == as_json(asdict(auth.enrolment(user)))
    found = admin("POST", "/v1/identify", stranger(take=2), params={"top": 1})
    assert (found["user"], len(found["ranking"])) == (user, 1)

    monitor = admin.open_monitor(user, retry="open")
    kinds = {item["name"].split("/")[0] for item in admin("GET", path_of(user, "export"))["items"]}
    assert kinds == {"answer", "monitor"}
    admin("DELETE", path_of(user), status=204)
    assert (auth.users(), site.rows("vault_items")) == ([USER], [])
    admin("GET", monitor, status=404)
    admin("DELETE", path_of(user), status=404)


@sqlite_only
@pytest.mark.parametrize("policy", [Policy(allow_adaptation=True)])
def test_an_adaptation_is_made_once_and_undone(key):
    def adapted_s(enrolment):
        return sum(each["adapted_s"] for each in enrolment["activities"].values())

    client, path = key("enrol"), path_of(USER, "adaptation")
    client("POST", path, stranger(), status=422)
    first, again = (client("POST", path, wearer(take=1), retry="k") for _ in range(2))
    assert adapted_s(first) == adapted_s(again) == 30
    client("DELETE", path, status=204)
    assert adapted_s(client("GET", path_of(USER, "enrolment"))) == 0


@sqlite_only
def test_adaptation_is_off_unless_the_operator_allows_it(admin):
    refusal = admin("POST", path_of(USER, "adaptation"), wearer(take=1), status=403)
    assert "--allow-adaptation" in refusal["detail"]


def test_a_monitor_is_fed_confirmed_and_closed(admin, clock):
    monitor = admin.open_monitor(USER)
    assert admin("POST", monitor + "/motion", wearer(30, take=1))["state"] == "pending"
    flushed = admin("POST", monitor + "/motion", wearer(30, take=1), params={"flush": True})
    assert flushed["state"] == "trusted"
    assert admin("POST", monitor + "/motion", stranger(65, at=30))["state"] == "step_up"
    assert admin("POST", monitor + "/confirm")["state"] == "trusted"
    clock.now_s += 301
    assert admin("GET", monitor, retry="a read ignores it")["state"] == "pending"
    admin("DELETE", monitor, status=204)
    for method, route in (("GET", ""), ("DELETE", ""), ("POST", "/confirm")):
        assert admin(method, monitor + route, status=404)["code"] == "unknown_monitor"


@sqlite_only
def test_the_sweeper_deletes_what_expired_and_forgets_the_erased(site, auth, clock, monkeypatch):
    monkeypatch.setattr("biowatch.service.replica._SWEEP_EVERY_S", 0.02)
    auth.enroll("erased", stranger(60))
    vault = auth.host().vault()
    with TestClient(create_app(auth, Limits())) as http:
        admin = Client(vault.api_keys.create("", ["administer"])[1], http)
        admin.open_monitor(USER, retry="k")
        assert admin("POST", "/v1/identify", stranger(take=1))["user"] == "erased"
        vault.erase("erased")
        clock.now_s += 3600
        deadline_s = time.monotonic() + 30
        gallery = auth._gallery
        while site.rows("vault_items") or "erased" in str(gallery.users):
            assert time.monotonic() < deadline_s
            time.sleep(0.02)


def test_a_monitor_expires_unless_it_is_fed(site, vault, admin, clock):
    idle, fed = admin.open_monitor(USER), admin.open_monitor(USER)
    clock.now_s += 3599
    admin("POST", fed + "/motion", wearer(1, take=1))
    admin("GET", idle)
    clock.now_s += 1
    admin("GET", idle, status=404)
    admin("GET", fed)
    vault.sweep()
    kept = {name.split("\t")[0] for (name,) in site.sql("SELECT name FROM vault_items")}
    assert kept == {"monitor/" + fed.rpartition("/")[2]}


def test_the_idlest_monitor_gives_way_to_a_new_one(admin):
    monitors = [admin.open_monitor(USER) for _ in range(MAX_MONITORS_PER_USER)]
    admin("POST", monitors[0] + "/confirm")
    admin.open_monitor(USER)
    statuses = [admin.send("GET", monitor).status_code for monitor in monitors[:3]]
    assert statuses == [200, 404, 200]


def test_a_monitor_that_was_rolled_back_gives_no_trust(site, admin):
    monitor = admin.open_monitor(USER)
    admin("POST", monitor + "/confirm")
    trusted = site.rows("vault_items")
    assert admin("POST", monitor + "/motion", stranger(65))["state"] == "step_up"
    site.put_back("vault_items", trusted)
    assert admin("GET", monitor, status=500)["code"] == "damaged"


@sqlite_only
def test_a_file_is_read_however_it_is_sent(admin, tmp_path):
    csv = write_csv(stranger(), tmp_path / "probe.csv").read_bytes()
    rows = [line.split(b",") for line in csv.splitlines()]
    accel, gyro = (
        b"\n".join(b",".join([row[0], *row[at : at + 3]]) for row in rows) for at in (1, 4)
    )
    untimed = b"\n".join(b",".join(row[1:]) for row in rows)
    assert "rate_hz" in admin("POST", VERIFY, content=untimed, status=422)["detail"]
    labelled = [[b"device", *rows[0]], *([name, *row] for name in (b"a", b"b") for row in rows[1:])]
    mixed = b"\n".join(map(b",".join, labelled))
    assert "where" in admin("POST", VERIFY, content=mixed, status=422)["detail"]
    expected = admin.verify(USER, stranger())["score"]
    for options in (
        {"content": csv},
        {"content": mixed, "params": {"where": "device=b"}},
        {"content": gzip.compress(csv)},
        {"content": gzip.compress(csv), "headers": GZIP},
        {"content": gzip.compress(json.dumps(arrays(stranger())).encode()), "headers": GZIP},
        {"content": untimed, "params": {"rate_hz": 20}},
        {"files": {"file": ("export.zip", zipped(accel=accel, gyro=gyro))}},
        {"files": [("file", ("a.csv", accel)), ("file", ("a.csv", gyro))]},
    ):
        admin("POST", path_of(USER, "unlock"), status=204)
        assert admin("POST", VERIFY, **options)["score"] == pytest.approx(expected, abs=0.01)


@sqlite_only
def test_real_exports_are_read(admin, real_samples):
    enrolled = set()
    for path in sorted((real_samples / "same").iterdir()):
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        form = [("file", (file.name, file.read_bytes())) for file in files]
        enrolled.add(
            tuple(admin("POST", path_of(path.name, "enrolment"), files=form)["activities"])
        )
    assert enrolled == {("walking",)}


@sqlite_only
@pytest.mark.parametrize("limits", [Limits(body_bytes=200_000)])
def test_bad_or_oversized_input_is_refused_and_changes_nothing(site, admin, tmp_path):
    good, monitor = arrays(stranger(12)), admin.open_monitor(USER) + "/motion"
    sparse = {"time": (10.0 * np.arange(200)).tolist(), "accel": good["accel"][:200]}
    form = {"Content-Type": "multipart/form-data; boundary=b"}
    part = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
    csv = write_csv(stranger(12), tmp_path / "a.csv").read_bytes()
    refusals = {
        422: [
            {},
            {"content": b"{"},
            {"content": b'{"time": [0], "accel": [[NaN, 0, 0]]}'},
            {"json": good | {"time": good["time"][1:]}},
            {"json": good | {"gyroscope": []}},
            {"json": good, "params": {"accel_unit": "g"}},
            {"json": good, "params": {"far": 0.001}},
            {"json": good, "retry": "k" * 256},
            {"json": good, "headers": {"Content-Encoding": "gzip"}},
            {"json": good, "headers": {"Content-Encoding": "br"}},
            {"content": gzip.compress(csv)[:-4], "headers": GZIP},
            {"content": b"--b\r\nbroken", "headers": form},
            {"content": part + csv + b"\r\n" + part + csv[:99], "headers": form},
            {"content": zipped(a=b"1")[:-5]},
            {"content": zipped(name=b"1").replace(b"name", b"\0ame")},
            {"content": zipped(a=gzip.compress(b"1"))},
            {"content": b"PAR1"},
        ],
        413: [
            {"content": bytes(200_001)},
            {"content": iter([bytes(150_000)] * 2)},
            {"content": gzip.compress(bytes(200_001)), "headers": GZIP},
            {"content": gzip.compress(bytes(65 * 2**20))},
            {"content": zipped(**{str(number): b"" for number in range(65)})},
            {"json": sparse},
        ],
    }
    before = site.files()
    for status, requests in refusals.items():
        for options in requests:
            admin("POST", VERIFY, status=status, **options)
    distant = {"time": [1e18], "accel": [[0, 0, 9.8]]}
    assert "seconds" in admin("POST", monitor + "?flush=true", json=distant, status=422)["detail"]
    admin("POST", "/v1/users/%FF/unlock", status=422)
    admin("POST", path_of("x" * 1025, "unlock"), status=422)
    admin("DELETE", path_of(USER), params={"dry_run": True}, status=422)
    admin("PUT", VERIFY, status=405)
    assert site.files() == before


@sqlite_only
def test_a_monitor_on_the_shared_clock_refuses_the_future(admin, clock):
    monitor = admin.open_monitor(USER, params={"shared_clock": True}) + "/motion"
    admin("POST", monitor, shifted(wearer(take=1), clock.now_s), status=422)


@sqlite_only
def test_an_unexpected_error_is_no_decision_and_is_not_quoted(auth, admin, monkeypatch, caplog):
    def fail(*_):
        raise RuntimeError("9.81, secret")

    monkeypatch.setattr("biowatch.service.http.answers.of_decision", fail)
    assert admin.verify(USER, stranger(), status=500)["code"] == "internal"
    assert "RuntimeError" in caplog.text
    assert "secret" not in caplog.text
    assert auth.enrolment(USER).rejections == 0


@sqlite_only
def test_a_lost_key_file_or_a_hanging_store_is_unavailable(site, vault, http, admin, monkeypatch):
    monkeypatch.setattr("biowatch.service.replica.WORK_DEADLINE_S", 0.2)
    with vault.transaction(USER):
        assert admin("POST", path_of(USER, "unlock"), status=503)["code"] == "unavailable"
    monkeypatch.undo()
    site.key_file.unlink()
    assert str(site.folder) not in admin.verify(USER, wearer(take=1), status=503)["detail"]
    assert (http.get("/readyz").status_code, http.get("/healthz").status_code) == (503, 200)


@sqlite_only
def test_an_overloaded_replica_sheds_requests_but_stays_alive(http, admin, monkeypatch):
    monkeypatch.setattr("biowatch.service.http.edge.MAX_REQUESTS_AT_ONCE", 0)
    assert admin.verify(USER, wearer(take=1), status=503)["code"] == "overloaded"
    assert http.get("/healthz").status_code == 200
