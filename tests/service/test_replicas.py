"""Two real processes on one real PostgreSQL."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import httpx2
import pytest

import biowatch
from tests.auth.people import USER, joined, resting, stranger, wearer
from tests.enrollment.sites import PostgresSite
from tests.postgres import shared_postgres
from tests.service.clients import Client, Process, as_json, path_of


class Pair:
    def __init__(self, folder):
        self.folder, self.site = folder, PostgresSite(folder / "vault")
        # Both start on an empty database, and race to make the store.
        self.replicas = [self._start(number) for number in range(2)]
        https = [replica.http() for replica in self.replicas]
        with self.site.open(create=False) as vault:
            self.client = Client(vault.api_keys.create("", ["administer"])[1], *https)

    def restart_first(self):
        self.replicas[0] = self._start(0)
        self.client.https = [replica.http() for replica in self.replicas]

    def enrol(self, user):
        return self.client("POST", path_of(user, "enrolment"), wearer(60, take=0))

    def rejections(self, user):
        return self.client("GET", path_of(user, "enrolment"))["rejections"]

    def _start(self, number):
        site = self.site
        return Process(
            self.folder / f"{number}.log", "--store", site.store, "--keyring", site.key_file
        )


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    pair = Pair(tmp_path_factory.mktemp("pair"))
    yield pair
    for replica in pair.replicas:
        replica.kill()
    pair.site.close()


def test_alternating_replicas_decide_as_the_sdk_does(pair, model):
    client = pair.client
    with biowatch.Authenticator(model=model) as sdk:
        assert pair.enrol(USER) == as_json(asdict(sdk.enroll(USER, wearer(60, take=0))))
        outcomes = []
        for probe in (wearer(take=1), wearer(take=1), stranger(), resting("still"), wearer(take=2)):
            expected = as_json(asdict(sdk.verify(USER, probe)))
            score = pytest.approx(expected["score"], abs=1e-4)
            assert client.verify(USER, probe) == expected | {"score": score}
            outcomes.append(expected["outcome"])
        assert outcomes == ["accept", "reject", "reject", "inconclusive", "accept"]

        monitor, path, states = sdk.monitor(USER), client.open_monitor(USER), []
        stream = joined(wearer(63, take=3), stranger(70, take=1))
        for start_s in range(0, 133, 7):
            chunk = stream.slice(start_s, start_s + 7)
            expected, status = monitor.push(chunk), client("POST", path + "/motion", chunk)
            assert (status["state"], status["reason"]) == (expected.state, expected.reason)
            assert status["suspicion"] == pytest.approx(expected.suspicion, abs=1e-4)
            states.append(status["state"])
        assert list(dict.fromkeys(states)) == ["pending", "trusted", "step_up"]
        assert pair.rejections(USER) == sdk.enrolment(USER).rejections
    assert not any(USER in replica.log.read_text() for replica in pair.replicas)


def test_racing_guesses_on_both_replicas_share_one_lockout(pair):
    pair.enrol("guessed")
    clients = [Client(pair.client.token, http) for http in pair.client.https] * 6
    with ThreadPoolExecutor(len(clients)) as pool:
        decisions = list(pool.map(lambda client: client.verify("guessed", stranger()), clients))
    assert sorted(each["outcome"] for each in decisions) == ["locked"] * 7 + ["reject"] * 5
    clients[0]("POST", path_of("guessed", "unlock"), status=204)
    assert clients[1].verify("guessed", wearer(take=1))["outcome"] == "accept"


@pytest.mark.parametrize("victim", ["replica", "database"])
def test_a_crash_under_load_loses_nothing_acknowledged_and_counts_nothing_twice(pair, victim):
    postgres, users = shared_postgres(), [f"{victim}-{number}" for number in range(4)]
    for user in users:
        pair.enrol(user)
    monitor = pair.client.open_monitor(users[0])
    assert pair.client("POST", monitor + "/motion", wearer(45, take=1))["state"] == "trusted"
    probes = [wearer(10, take=take) for take in range(2, 12)] + [stranger(10)] * 3
    acknowledged, failures = {}, []

    def verify_all(user):
        client = Client(pair.client.token, *pair.client.https)
        for number, probe in enumerate(probes):
            while (user, number) not in acknowledged:
                assert len(failures) < 2000
                try:
                    response = client.send(
                        "POST", path_of(user, "verify"), probe, retry=f"{number}"
                    )
                    acknowledged[user, number] = response.raise_for_status().json()
                except httpx2.HTTPError as error:
                    failures.append(getattr(error, "response", None))
                    time.sleep(0.1)

    with ThreadPoolExecutor(len(users)) as pool:
        senders = [pool.submit(verify_all, user) for user in users]
        while len(acknowledged) < 8 and not any(sender.done() for sender in senders):
            time.sleep(0.001)
        if victim == "replica":
            pair.replicas[0].kill()
        else:
            postgres.crash()
            postgres.start()
        for sender in senders:
            sender.result()
    if victim == "replica":
        pair.restart_first()
    assert failures
    assert {response.status_code for response in failures if response is not None} <= {503}
    for (user, number), answer in acknowledged.items():
        assert answer["outcome"] == ("accept" if number < 10 else "reject")
        assert pair.client.verify(user, probes[number], retry=f"{number}") == answer
    assert [pair.rejections(user) for user in users] == [3] * 4
    assert "replay" in pair.client.verify(users[1], probes[0])["reason"]
    assert pair.client("GET", monitor)["state"] == "trusted"
    with pair.site.open() as vault:
        entries = vault.audit.entries(vault.read(users[0]).pseudonym)
        assert [entry.event for entry in entries].count("verified") == len(probes)
        assert vault.check().is_sound
        vault.audit.verify()


def test_with_the_database_down_the_answer_is_503(pair):
    client, probe = pair.client, wearer(take=1)
    pair.enrol("patient")
    monitor = client.open_monitor("patient")
    assert client("POST", monitor + "/confirm")["state"] == "trusted"
    assert client.verify("patient", wearer(take=2), retry="k")["outcome"] == "accept"
    shared_postgres().crash()
    try:
        for http in client.https:
            one = Client(client.token, http)
            assert one.verify("patient", probe, status=503)["code"] == "unavailable"
            one.verify("patient", wearer(take=2), retry="k", status=503)
            one("POST", monitor + "/motion", probe, status=503)
            one("GET", monitor, status=503)
            one("GET", "/readyz", status=503)
            one("GET", "/healthz")
    finally:
        shared_postgres().start()
    assert client.verify("patient", probe)["outcome"] == "accept"
    assert client("GET", monitor)["state"] == "trusted"
