"""Requests generated from the OpenAPI document. FUZZ_EXAMPLES sets how many for each route."""

import os

import numpy as np
import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from biowatch.service.limits import Limits
from tests.auth.people import USER, wearer
from tests.enrollment.sites import sqlite_only
from tests.service.clients import Client, arrays, path_of

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "12"))
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
]


def test_no_request_gets_a_5xx_or_an_undocumented_answer(site, vault, serve):
    http = serve("--store", site.store, "--keyring", site.key_file, "--rate-limit", 1e6).http()
    admin, verifier = (
        Client(vault.api_keys.create("", [scope])[1], http) for scope in ("administer", "verify")
    )
    schema = schemathesis.openapi.from_dict(http.get("/openapi.json").json())
    schemathesis.checks.load_all_checks()
    checks = schemathesis.checks.CHECKS.get_by_names(CHECKS)
    clients, probe, succeeded = [admin, verifier], arrays(wearer(12, take=1)), set()
    operations = sorted((each.ok() for each in schema.get_all_operations()), key=_ends_something)

    def fuzz(operation):
        monitor = admin.open_monitor(USER).rpartition("/")[2]

        def send(case, client, *, known, motion):
            # Random names alone would hardly get past the first 404.
            for name, value in {"user": USER, "monitor": monitor}.items():
                if known and name in (case.path_parameters or {}):
                    case.path_parameters[name] = value
            if motion and case.media_type == "application/json":
                case.body = probe
            headers = {"Authorization": f"Bearer {client.token}"}
            response = case.call(base_url=str(http.base_url), headers=headers)
            case.validate_response(response, checks=checks)
            if response.status_code < 300:
                succeeded.add(operation.label)

        cases = st.one_of(*(operation.as_strategy(generation_mode=m) for m in GenerationMode))

        @settings(max_examples=EXAMPLES, suppress_health_check=list(HealthCheck))
        @given(cases, st.sampled_from(clients), st.booleans(), st.booleans())
        def generated(case, client, unknown, motion):
            send(case, client, known=not unknown, motion=motion)

        generated()

    for operation in operations:
        fuzz(operation)
    assert len(operations) == 21
    assert len(succeeded) >= 11
    admin("GET", path_of(USER, "enrolment"), status=404)


def _ends_something(operation):
    return operation.method == "delete", -len(operation.path)


@sqlite_only
@pytest.mark.parametrize("limits", [Limits(rate=1e6)])
def test_well_formed_but_absurd_motion_gets_no_5xx_and_no_trust(admin, key):
    """Schemathesis seldom makes arrays of one length, so its motion stops at the first check."""
    monitor, live = admin.open_monitor(USER) + "/motion", key("enrol", "verify")
    origins = st.sampled_from([0, -1e9, 1.8e9, 9e14, 1e18, 1e29]) | st.floats(-100, 100)
    steps = st.sampled_from([0, 1e-9, 1e-3, 0.05, 0.05, 0.05, -0.05, 0.6, 1e4])
    sizes = st.sampled_from([0, 1e-30, 1, 9.8, 1e7, 1e300])

    @settings(max_examples=3 * EXAMPLES, suppress_health_check=list(HealthCheck))
    @given(origins, steps, st.sampled_from([1, 2, 230]), sizes, st.sampled_from([0, 5, -1e6]))
    def send(origin_s, step_s, samples, size, gyro_lag_s):
        time = origin_s + step_s * np.arange(samples)
        rows = (size * np.random.default_rng(samples).uniform(-1, 1, (samples, 3))).tolist()
        body = {"time": time.tolist(), "accel": rows, "gyro": rows}
        body["gyro_time"] = (time + gyro_lag_s).tolist()
        paths = [path_of(USER, "verify"), path_of("new", "enrolment"), "/v1/identify"]
        responses = [
            admin.send("POST", path, json=body)
            for path in (*paths, monitor, monitor + "?flush=true")
        ]
        payload = [
            {"name": name, "time": 1e9 * time_s, "values": dict(zip("xyz", row, strict=True))}
            for name, times in (("watchtotalacceleration", "time"), ("watchgyroscope", "gyro_time"))
            for time_s, row in zip(body[times], rows, strict=True)
        ]
        for user in (USER, "new"):
            path = path_of(user, "sensor-logger")
            responses.append(live.send("POST", path, json={"payload": payload}))
        for response in responses:
            assert response.status_code in (200, 413, 422)
            assert not {"accept", "trusted"} & set(response.text.split('"'))

    send()
