import io
import json

import numpy as np
import pytest

import biowatch
from biowatch.recording import GRAVITY
from biowatch.service.limits import MAX_MONITORS_PER_USER
from biowatch.service.sensor_logger.messages import watch_samples
from tests.auth.people import USER, joined, resting, stranger, wearer
from tests.enrollment.sites import sqlite_only
from tests.service.clients import Client, path_of

START_NS = 1_800_000_000 * 10**9
PHONE = {"name": "accelerometer", "time": START_NS, "values": {"x": 0.1, "y": 0.2, "z": 0.3}}
URL = path_of("new", "sensor-logger")


def messages(recording, watch="apple", seconds=5):
    """What the app would push of a recording. From Wear OS, each sensor comes by itself."""
    down = recording.accel.mean(axis=0)
    down *= GRAVITY / np.linalg.norm(down)
    factor = -GRAVITY if watch == "apple" else 1
    payloads = {}
    for time_s, accel, gyro in zip(recording.time, recording.accel, recording.gyro, strict=True):
        if watch == "wear os":
            parts = {"watch gyroscope": gyro, "watch total acceleration": accel}
            readings = {n: dict(zip("xyz", v.tolist(), strict=True)) for n, v in parts.items()}
        else:
            parts = {"acceleration": (accel - down) / factor, "gravity": down / factor}
            fields = (parts | {"rotationRate": gyro}).items()
            values = {n + "XYZ"[axis]: float(v[axis]) for n, v in fields for axis in range(3)}
            readings = {"wrist motion": values}
        for name, values in readings.items():
            reading = {"name": name, "time": START_NS + round(time_s * 1e9), "values": values}
            payloads.setdefault((time_s // seconds, name), [PHONE]).append(reading)
    return [
        {"messageId": number, "sessionId": "s", "deviceId": "d", "payload": payload}
        for number, payload in enumerate(payloads.values())
    ]


@pytest.mark.parametrize("watch", ["apple", "apple, standardised"])
def test_a_message_is_read_as_the_reader_of_files_reads_it(watch):
    content = json.dumps(messages(wearer(10, take=1), watch, seconds=10)[0]).encode()
    accel, gyro = watch_samples(content)
    for expected in (biowatch.read(io.BytesIO(content)), wearer(10, take=1, at=START_NS / 1e9)):
        np.testing.assert_allclose(accel.time, expected.time, rtol=0, atol=1e-6)
        np.testing.assert_allclose(accel.values, expected.accel, atol=1e-4)
        np.testing.assert_allclose(gyro.values, expected.gyro, atol=1e-6)


@pytest.mark.parametrize("watch", ["apple", "wear os"])
def test_one_stream_enrols_is_trusted_and_raises_the_alarm(auth, http, key, watch):
    own = key("enrol", "verify", user="new")
    stream = messages(joined(wearer(120, take=1), stranger(70)), watch)
    stream[3], stream[4] = stream[4], stream[3]
    # A retry of the enrolment's messages, after it has ended.
    late = len(stream) * 2 // 5
    stream[late:late] = stream[: late // 2]
    seen = []
    for message in stream:
        answer = Client(None, http)("POST", URL, json=message, params={"key": own.token})
        seen.append(answer["status"]["state"] if "status" in answer else answer["phase"])
    assert list(dict.fromkeys(seen)) == ["enrolling", "enrolled", "pending", "trusted", "step_up"]
    assert own("GET", path_of("new", "monitors", "sensor-logger"))["state"] == "step_up"
    enrolment = auth.enrolment("new")
    assert enrolment.gyroscope
    assert 60 <= sum(each.seconds for each in enrolment.activities.values()) <= 65


@sqlite_only
def test_only_another_factor_ends_a_step_up_and_the_app_can_show_it(vault, key, clock):
    own, url, shown = key("verify", user=USER), path_of(USER, "sensor-logger"), {"messages": True}
    monitor = path_of(USER, "monitors", "sensor-logger")

    def push(recording, **options):
        return own.send("POST", url, json=messages(recording, seconds=1000)[0], **options)

    def wait():
        clock.now_s += 10 * 86400
        vault.sweep()

    assert push(wearer(45, take=1), params=shown).json()["status"]["state"] == "trusted"
    wait()
    own("GET", monitor, status=404)
    assert push(wearer(45, take=1)).json()["status"]["state"] == "step_up"
    wait()
    assert own("GET", monitor)["state"] == "step_up"
    alarm = push(wearer(45, take=2), params=shown)
    assert (alarm.status_code, alarm.text) == (499, "Ask for another factor.")
    for _ in range(MAX_MONITORS_PER_USER):
        own.open_monitor(USER)
    assert push(wearer(45, take=3)).json()["status"]["state"] == "step_up"
    wait()
    assert key("confirm")("POST", monitor + "/confirm")["state"] == "trusted"
    wait()
    assert push(wearer(45, take=4)).json()["status"]["state"] == "trusted"
    own.token = "mistyped"
    refusal = push(wearer(1, take=5), params=shown)
    assert (refusal.status_code, refusal.text[:14]) == (499, "The API key is")


@sqlite_only
def test_an_unusable_minute_enrols_nobody_and_the_next_one_does(auth, key):
    own = key("enrol", user="new")
    stream = messages(joined(resting("off-wrist", 65), wearer(70, take=1)), seconds=65)
    assert "off the wrist" in own("POST", URL, json=stream[0])["detail"]
    assert auth.users() == [USER]
    assert own("POST", URL, json=stream[1])["phase"] == "enrolled"
    own("POST", URL, json=stream[2], status=403)


@sqlite_only
def test_a_new_model_does_not_enrol_whoever_wears_the_watch(auth, vault, key):
    with vault.transaction(USER) as user:
        for name, data in user.templates().items():
            user.delete_template(name)
            user.put_template(name._replace(model_id="older"), data)
    [message] = messages(stranger(65), seconds=65)
    own = key("enrol", "verify", user=USER)
    refusal = own("POST", path_of(USER, "sensor-logger"), json=message, status=409)
    assert refusal["code"] == "other_model"
    assert not auth.enrolment(USER).ready


@sqlite_only
def test_a_key_that_only_verifies_enrols_nobody(auth, key):
    [message] = messages(wearer(65, take=1), seconds=65)
    assert key("verify")("POST", URL, json=message)["status"]["state"] == "step_up"
    assert auth.users() == [USER]


@sqlite_only
def test_a_key_that_only_verifies_cannot_touch_the_motion_that_waits_to_be_enrolled(key):
    own, verifier = key("enrol", user="new"), key("verify")
    first, second = messages(wearer(70, take=1), seconds=35)
    assert own("POST", URL, json=first)["phase"] == "enrolling"
    verifier("POST", URL, json=messages(stranger(5))[0])
    assert own("POST", URL, json=second)["phase"] == "enrolled"


@sqlite_only
def test_other_messages_are_ignored_or_refused(admin):
    for payload in ([], [PHONE], [{"name": "test", "values": []}]):
        assert admin("POST", URL, json={"payload": payload})["phase"] == "ignored"
    good = messages(wearer(1, take=1))[0]["payload"][1]
    weightless = good["values"] | {f"gravity{axis}": 0 for axis in "XYZ"}
    for change in ({"time": None}, {"time": 10**400}, {"values": [1]}, {"values": weightless}):
        admin("POST", URL, json={"payload": [good | change]}, status=422)


@sqlite_only
def test_only_a_narrow_key_may_be_in_the_url_and_only_here(http, key):
    anonymous = Client(None, http)
    for wide in (key("verify"), key("administer", user="new"), key("verify", user=USER)):
        anonymous("POST", URL, json={"payload": []}, params={"key": wide.token}, status=403)
    narrow = {"key": key("verify", user=USER).token}
    anonymous("POST", path_of(USER, "monitors"), params=narrow, status=401)
