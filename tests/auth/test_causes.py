import re
from dataclasses import replace
from pathlib import Path

import pytest

from biowatch import Cause, InputError, Recording
from biowatch.causes import INPUT_CAUSES
from biowatch.matching.gate.routing import problem_reason
from biowatch.preprocessing.quality import Fault
from tests.auth.people import USER, resting, stranger, wearer, without_gyroscope

PAGE = (Path(__file__).parents[2] / "docs/troubleshooting.md").read_text("utf-8")


def documented(text):
    return re.findall(r"^\| `(\w+)` \| \w.+ \| \w.+ \|$", text, re.M)


def rows(recording, kept):
    return Recording.from_arrays(recording.time[kept], recording.accel[kept], recording.gyro[kept])


def test_the_page_gives_each_cause_once_with_a_meaning_and_a_remedy():
    assert sorted(documented(PAGE)) == sorted(Cause)
    assert set(documented(PAGE.split("\n## ")[1])) == INPUT_CAUSES


def test_every_fault_has_a_cause_that_any_caller_may_see():
    assert {problem_reason(fault).cause for fault in Fault if fault} <= INPUT_CAUSES


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda probe: probe, "match"),
        (lambda probe: stranger(), "mismatch"),
        (lambda probe: wearer(60, take=0), "replay"),
        (lambda probe: probe.slice(0, 6), "too_short"),
        (lambda probe: rows(probe, slice(None, None, 2)), "low_rate"),
        (lambda probe: rows(probe, probe.time % 8 < 6), "gap"),
        (without_gyroscope, "gyroscope_silent"),
        (lambda probe: replace(probe, gyro=probe.gyro * 0), "gyroscope_silent"),
        (lambda probe: replace(probe, accel=probe.accel / 9.81), "implausible"),
        (lambda probe: resting("off-wrist"), "off_wrist"),
    ],
)
def test_a_decision_names_its_cause(auth, change, cause):
    assert auth.verify(USER, change(wearer(take=1))).cause == cause


def test_the_seconds_left_of_a_lock_are_given(auth, clock):
    monitor = auth.monitor(USER)
    assert [auth.verify(USER, stranger()).locked_for_s for _ in range(5)] == [0, 0, 0, 0, 30]
    clock.now_s += 12
    for locked in (auth.verify(USER, stranger()), monitor.status()):
        assert (locked.cause, locked.locked_for_s) == ("locked", 18)


def test_a_monitor_names_a_fault_while_trust_stands_and_keeps_it_when_saved(auth):
    monitor = auth.monitor(USER)
    assert (monitor.status().cause, monitor.confirm().cause) == ("waiting", "confirmed")
    monitor.push(without_gyroscope(wearer(take=1)))
    status = monitor.flush()
    assert (status.state, status.cause) == ("trusted", "gyroscope_silent")
    assert auth.monitor(USER, monitor.save()).status() == status


def test_enrolment_names_the_cause_of_what_it_skips_or_refuses(auth):
    parts = [wearer(take=1), wearer(5, take=2), wearer(60, take=0)]
    enrolment = auth.enroll(USER, parts, add=True)
    assert enrolment.skipped_causes == ("too_short", "already_enrolled")
    assert len(enrolment.skipped) == 2
    with pytest.raises(InputError) as refusal:
        auth.enroll("user-2", resting("off-wrist"))
    assert refusal.value.cause == "off_wrist"
