from concurrent.futures import ThreadPoolExecutor

from enrollment import StoreError
from enrollment.users.items import Items
from tests.auth.people import USER, stranger, wearer, write_csv
from tests.service.clients import path_of

VERIFY = path_of(USER, "verify")


def test_a_retry_is_neither_a_replay_nor_a_guess(auth, admin):
    for name, probe in (("accept", wearer(take=1)), ("reject", stranger())):
        with ThreadPoolExecutor(6) as pool:
            tries = [pool.submit(admin.send, "POST", VERIFY, probe, retry=name) for _ in range(6)]
        responses = [each.result() for each in tries]
        assert len({response.text for response in responses}) == 1
        assert responses[0].json()["outcome"] == name
        assert sum("idempotency-replayed" in response.headers for response in responses) == 5
    assert auth.enrolment(USER).rejections == 1


def test_an_answer_is_only_for_its_request_its_api_key_and_an_hour(key, admin, clock):
    probe = wearer(take=1)
    assert admin.verify(USER, probe, retry="k")["outcome"] == "accept"
    for path, motion in ((VERIFY, stranger()), (path_of(USER, "unlock"), None)):
        assert (
            admin("POST", path, motion, retry="k", status=422)["code"] == "idempotency_key_reused"
        )
    assert key("verify").verify(USER, probe, retry="k")["outcome"] == "reject"
    clock.now_s += 3600
    assert "replay" in admin.verify(USER, probe, retry="k")["reason"]


def test_a_change_is_not_committed_without_its_answer(admin, monkeypatch):
    def fail(*_):
        raise StoreError("The disk is full.")

    with monkeypatch.context() as patch:
        patch.setattr(Items, "put", fail)
        admin.verify(USER, wearer(take=1), retry="k", status=503)
    assert admin.verify(USER, wearer(take=1), retry="k")["outcome"] == "accept"


def test_every_change_can_be_retried(auth, admin, tmp_path):
    def twice(method, path, **options):
        first, second = (admin.send(method, path, retry=method + path, **options) for _ in "12")
        assert first.is_success
        assert (first.status_code, first.text) == (second.status_code, second.text)
        assert second.headers["idempotency-replayed"] == "true"
        return first

    # Each form gets a boundary of its own.
    form = {"file": write_csv(stranger(60), tmp_path / "walk.csv").read_bytes()}
    twice("POST", path_of("new", "enrolment"), files=form)
    monitor = path_of(
        "new", "monitors", twice("POST", path_of("new", "monitors")).json()["monitor"]
    )
    twice("POST", monitor + "/motion", motion=stranger(take=1))
    twice("POST", monitor + "/confirm")
    twice("DELETE", monitor)
    twice("POST", path_of("new", "unlock"))
    twice("DELETE", path_of("new"))
    assert auth.users() == [USER]
