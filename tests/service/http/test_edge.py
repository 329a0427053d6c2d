import logging

import pytest

from biowatch.errors import InputError
from biowatch.service.http.origins import checked_origin
from biowatch.service.limits import Limits
from tests.auth.people import USER
from tests.enrollment.sites import sqlite_only
from tests.service.clients import path_of

BANK = "https://bank.example"
ALLOWED = "access-control-allow-origin"


def preflight(http, origin):
    asked = {
        "Origin": origin,
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization,content-encoding,content-type,"
        "idempotency-key,x-request-id",
    }
    return http.options(path_of(USER, "verify"), headers=asked)


@sqlite_only
@pytest.mark.parametrize("limits", [Limits(origins=(BANK,))])
def test_only_a_listed_origin_may_call_and_it_can_read_failures(http):
    allowed = preflight(http, BANK)
    assert (allowed.status_code, allowed.headers[ALLOWED]) == (200, BANK)
    assert "access-control-allow-credentials" not in allowed.headers
    failure = http.post(path_of(USER, "verify"), headers={"Origin": BANK})
    assert (failure.status_code, failure.headers[ALLOWED]) == (401, BANK)
    assert "Retry-After" in failure.headers["access-control-expose-headers"]
    for other in (BANK + ".other.example", BANK + ":8443", "http://bank.example", "null"):
        assert ALLOWED not in preflight(http, other).headers
        assert ALLOWED not in http.get("/healthz", headers={"Origin": other}).headers


def test_an_origin_is_spelled_as_a_browser_spells_it_or_refused():
    assert checked_origin("HTTPS://Bank.example:443/") == BANK
    for origin in ("http://[::1]:8080", "capacitor://localhost"):
        assert checked_origin(origin) == origin
    for text in ("*", "null", "", "bank.example", "https://*.bank.example", BANK + "/login"):
        with pytest.raises(InputError, match="no origin"):
            checked_origin(text)


@sqlite_only
def test_by_default_no_origin_is_allowed_and_head_and_request_ids_work(http, caplog):
    assert ALLOWED not in preflight(http, BANK).headers
    assert [http.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]
    assert http.head(path_of(USER, "export")).status_code == 401
    caplog.set_level(logging.INFO, "biowatch.service")
    for given, is_kept in {"Root=1-5f:a": True, "a status=200": False, "x" * 129: False}.items():
        answered = http.get("/metrics", headers={"X-Request-Id": given}).headers["x-request-id"]
        assert (answered == given) == is_kept
        assert f"request={answered} operation=metrics" in caplog.text
