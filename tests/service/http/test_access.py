import logging

import pytest

from biowatch import Policy
from biowatch.service.http.access import RateLimiter
from biowatch.service.http.problems import ProblemError
from biowatch.service.http.scopes import Scope
from biowatch.service.limits import Limits
from tests.auth.people import USER, resting, stranger, wearer
from tests.enrollment.sites import sqlite_only
from tests.service.clients import Client, path_of

MONITOR = "/v1/users/{user}/monitors/{monitor}"
# Beside administer, the scopes that each route admits. Those that end something come last.
ROUTES = {
    ("POST", "/v1/users/{user}/enrolment"): {"enrol"},
    ("GET", "/v1/users/{user}/enrolment"): {"enrol"},
    ("POST", "/v1/users/{user}/adaptation"): {"enrol"},
    ("DELETE", "/v1/users/{user}/adaptation"): {"enrol"},
    ("POST", "/v1/users/{user}/verify"): {"verify"},
    ("POST", "/v1/identify"): set(),
    ("GET", "/v1/fleet/report"): set(),
    ("POST", "/v1/fleet/calibration"): set(),
    ("DELETE", "/v1/fleet/calibration"): set(),
    ("POST", "/v1/users/{user}/monitors"): {"verify"},
    ("POST", MONITOR + "/motion"): {"verify"},
    ("GET", MONITOR): {"verify"},
    ("POST", MONITOR + "/confirm"): {"confirm", "enrol"},
    ("POST", "/v1/users/{user}/sensor-logger"): {"enrol", "verify"},
    ("POST", "/v1/users/{user}/unlock"): set(),
    ("GET", "/v1/users/{user}/export"): set(),
    ("GET", "/metrics"): {"metrics"},
    ("DELETE", MONITOR): {"verify"},
    ("DELETE", "/v1/users/{user}"): set(),
}


def test_only_the_probes_and_the_document_are_open(http):
    paths = http.get("/openapi.json").json()["paths"]
    operations = {(m.upper(), path): each for path in paths for m, each in paths[path].items()}
    assert {route for route, each in operations.items() if each.get("security")} == set(ROUTES)
    assert operations.keys() - ROUTES.keys() == {("GET", "/healthz"), ("GET", "/readyz")}
    assert http.get("/healthz").json() == http.get("/readyz").json() == {"status": "ok"}
    assert http.get("/docs").status_code == 404


@pytest.mark.parametrize("policy", [Policy(allow_adaptation=True)])
def test_every_route_refuses_no_key_a_wrong_scope_and_another_users_key(
    site, vault, http, key, admin
):
    monitor = admin.open_monitor(USER).rpartition("/")[2]
    revoked, others = key("administer"), key(*Scope, user="user-2")
    vault.api_keys.revoke(revoked.token.split("_")[1])
    unknown = [Client(None, http), Client(admin.token[:-4] + "0000", http), revoked]
    scoped = {scope: key(scope) for scope in ("enrol", "confirm", "verify", "metrics")}
    probe = wearer(take=1)
    for (method, template), admitted in ROUTES.items():
        path = template.format(user=USER, monitor=monitor)
        before = site.files()
        for client in unknown:
            assert client(method, path, probe, status=401)["code"] == "unauthenticated"
        for client in (others, *(scoped[scope] for scope in scoped.keys() - admitted)):
            assert client(method, path, probe, status=403)["code"] == "forbidden"
        assert site.files() == before
        for client in (*(scoped[scope] for scope in admitted), admin):
            assert client.send(method, path).status_code not in (401, 403)


def test_a_tied_key_reaches_only_its_users_monitors(auth, key, admin):
    auth.enroll("user-2", stranger(60))
    own, monitor = key("verify", user="user-2"), admin.open_monitor(USER)
    assert own("GET", own.open_monitor("user-2"))["state"] == "pending"
    assert own("GET", monitor.replace(USER, "user-2"), status=404)["code"] == "unknown_monitor"


@sqlite_only
def test_a_second_factor_gives_no_trust_to_an_unknown_id(key):
    verifier, confirmer = key("verify"), key("confirm")
    assert confirmer("POST", verifier.open_monitor(USER) + "/confirm")["state"] == "trusted"
    monitor = verifier.open_monitor("nobody")
    assert confirmer("POST", monitor + "/confirm", status=404)["code"] == "unknown_user"
    assert verifier("GET", monitor)["state"] == "pending"


def test_a_key_that_does_not_administer_gets_no_score(key):
    for take, client in enumerate([key("verify"), key("verify", "enrol", user=USER)], 1):
        accepted = client.verify(USER, wearer(take=take))
        assert accepted.keys() == {"outcome", "reason", "cause", "locked_for_s"}
        assert (accepted["outcome"], accepted["cause"]) == ("accept", None)
        assert client.verify(USER, wearer(5, take=take))["cause"] == "too_short"
        assert client.verify(USER, wearer(take=take)) == client.verify(USER, stranger())
        status = client("POST", client.open_monitor(USER) + "/motion", wearer(45, take=take + 5))
        assert status["state"] == "trusted"
        assert status.keys() == {
            "monitor",
            "state",
            "reason",
            "cause",
            "locked_for_s",
            "evidence_age_s",
        }


@sqlite_only
def test_a_key_is_told_of_the_faults_in_its_own_motion(key):
    client, off_wrist = key("verify"), resting("off-wrist", 45)
    assert client.verify(USER, wearer(4, take=1))["cause"] == "too_short"
    assert client.verify(USER, off_wrist)["cause"] == "off_wrist"
    assert client("POST", client.open_monitor(USER) + "/motion", off_wrist)["cause"] == "off_wrist"
    assert client.verify(USER, stranger())["cause"] is None
    refusal = key("enrol")("POST", path_of("new", "enrolment"), off_wrist, status=422)
    assert refusal["cause"] == "off_wrist"


def test_to_a_verify_key_an_unknown_user_is_a_rejected_one(auth, key, admin, clock):
    client = key("verify")

    def story(user):
        path, seen = path_of(user, "verify"), []

        def note(*call, **options):
            response = client.send(*call, **options)
            headers = {n: v for n, v in response.headers.items() if n != "x-request-id"}
            seen.append((response.status_code, headers, response.json() | {"monitor": None}))

        for probe in (stranger(4), resting("off-wrist")):
            note("POST", path, probe)
        for probe in (stranger(), stranger(), stranger(take=1)):
            note("POST", path, probe, retry="same")
        for _ in range(5):
            note("POST", path, stranger())
        clock.now_s += 31
        monitor = client.open_monitor(user)
        note("GET", monitor)
        note("POST", monitor + "/motion", stranger(45, take=2))
        note("GET", monitor + "0")
        return seen

    known = story(USER)
    assert story("nobody") == known
    assert [body.get("outcome") or body.get("state") or body["code"] for *_, body in known] == [
        *["inconclusive"] * 2,
        *["reject", "reject", "idempotency_key_reused"],
        *["reject"] * 4,
        *["locked", "pending", "locked", "unknown_monitor"],
    ]
    assert auth.users() == [USER]
    assert admin.verify("nobody", stranger(), status=404)["code"] == "unknown_user"
    assert admin("POST", path_of("nobody", "enrolment"), stranger(60))["rejections"] == 0


@sqlite_only
def test_a_stand_in_accepts_nobody_even_if_its_templates_match(auth, http, key):
    http.app.state.replica.handlers._nobodys_templates = auth._registry.read(USER).enrolled()
    client = key("verify")
    assert client.verify("nobody", wearer(take=1))["outcome"] == "reject"
    monitor = client.open_monitor("nobody")
    assert client("POST", monitor + "/motion", wearer(55, take=2))["state"] == "step_up"


@sqlite_only
@pytest.mark.parametrize("limits", [Limits(rate=0.001)])
def test_a_key_over_its_rate_is_refused_alone_and_guesses_nothing(auth, key):
    client = key("verify")
    client.verify(USER, stranger())
    refusal = client.send("POST", path_of(USER, "verify"), stranger())
    assert (refusal.status_code, refusal.json()["code"]) == (429, "rate_limited")
    assert int(refusal.headers["retry-after"]) > 900
    assert auth.enrolment(USER).rejections == 1
    key("verify").verify(USER, stranger())


@sqlite_only
def test_the_rate_allows_a_burst_and_refills(vault, clock):
    limiter = RateLimiter(Limits(tied_rate=2), clock)
    tied, _ = vault.api_keys.create("", ["verify"], USER)

    def admitted():
        for count in range(100):
            try:
                with limiter.admitting(tied):
                    limiter.forget_idle_keys()
            except ProblemError:
                return count
        return None

    assert admitted() == 20
    clock.now_s += 3
    assert admitted() == 6


def test_the_audit_log_names_the_key_and_no_log_or_metric_names_the_user(vault, key, admin, caplog):
    caplog.set_level(logging.INFO, "biowatch.service")
    admin.verify(USER, wearer(take=1))
    admin("POST", path_of(USER, "unlock"), status=204)
    admin("GET", path_of(USER, "mistyped"), status=404)
    key_id = admin.token.split("_")[1]
    assert list(vault.audit.entries())[-1].details == {"api_key": key_id}
    metrics = key("metrics").send("GET", "/metrics").text
    assert 'biowatch_results_total{operation="verify",result="accept"} 1.0' in metrics
    assert 'biowatch_requests_total{operation="unlock",status="204"} 1.0' in metrics
    log = "".join(r.getMessage() for r in caplog.records if r.name.startswith("biowatch"))
    assert "operation=verify status=200" in log
    assert USER not in log + metrics
    assert admin.token not in log
