import asyncio
import runpy
import shutil
import socket
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from biowatch.datasets.simulator import simulate
from tests.auth.people import write_csv

BACK_END = runpy.run_path(str(Path(__file__).parents[2] / "examples/bank/back_end.py"))


def test_a_takeover_in_the_browser_brings_a_second_factor(node, tmp_path):
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (chromium := next(found, None)):
        pytest.skip("install Chromium to test the example bank's page")
    recording = write_csv(simulate(1, "walking", 25, take=100), tmp_path / "walk.csv")
    node("test/bank.test.js", CHROMIUM=chromium, RECORDING=str(recording))


class Visit:
    """A session at a bank whose service gives this answer about the monitor."""

    def __init__(self, status, answer):
        self.answer, self.codes = (status, answer), []
        bank = BACK_END["create_bank"](
            self, tied_key=str, send_code=lambda text: self.codes.append(text[-6:])
        )
        self.url, self.http = "", TestClient(bank)
        token = self.http.post("/api/sessions").json()["token"]
        self.http.headers["Authorization"] = f"Bearer {token}"
        self.http.post("/api/monitor")

    async def call(self, method, path):
        return self.answer if method == "GET" else (201, {"monitor": "m"})

    def post(self, path, **body):
        answer = self.http.post(f"/api/{path}", json=body).json()
        return answer["result"], answer["balance"]


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ("trusted", ("sent", 2400)),
        ("pending", ("code_needed", 2500)),
        ("step_up", ("code_needed", 2500)),
        ("locked", ("refused", 2500)),
    ],
)
def test_the_back_end_goes_by_the_service_and_not_by_the_page(state, expected):
    visit = Visit(200, {"state": state})
    assert visit.post("transfers", amount=100, state="trusted") == expected


def test_a_service_that_is_down_gives_no_trust():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        service = BACK_END["Service"](f"http://127.0.0.1:{closed.getsockname()[1]}", "key")
        visit = Visit(*asyncio.run(service.call("GET", "/")))
    assert visit.post("transfers", amount=100) == ("code_needed", 2500)


def test_a_code_serves_once_and_cannot_be_guessed_at_length():
    visit = Visit(200, {"state": "pending"})
    visit.post("transfers", amount=100)
    assert visit.post("code", code=visit.codes[0]) == ("sent", 2400)
    assert visit.post("code", code=visit.codes[0]) == ("refused", 2400)
    for _ in range(5):
        visit.post("transfers", amount=100)
        assert visit.post("code", code=f"{int(visit.codes[-1]) ^ 1:06}") == ("code_needed", 2400)
    assert visit.post("code", code=visit.codes[-1]) == ("refused", 2400)
    assert visit.post("transfers", amount=100) == ("refused", 2400)
