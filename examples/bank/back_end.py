"""The bank's back end. It decides on each transfer, and believes nothing that the page says."""

import asyncio
import json
import secrets
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from http.client import HTTPException as BrokenAnswer
from typing import Annotated, Any

from fastapi import Body, Depends, FastAPI, Header, HTTPException, Request
from fastapi.responses import JSONResponse

CODE_LIFETIME_S = 300
WRONG_CODES_ALLOWED = 5
_FORWARDED_HEADERS = ("content-type", "content-encoding", "idempotency-key")


@dataclass(frozen=True)
class Service:
    """biowatch, called with the bank's own key, which no page ever sees."""

    url: str
    key: str

    async def call(
        self, method: str, path: str, body: bytes | None = None, headers: Mapping[str, str] = {}
    ) -> tuple[int, dict[str, Any]]:
        """The status and the answer. No answer is a 503 with no state, and so no trust."""
        headers = {**headers, "Authorization": f"Bearer {self.key}"}
        request = urllib.request.Request(self.url + path, body, headers, method=method)
        try:
            return await asyncio.to_thread(_answer_to, request)
        except (OSError, ValueError, BrokenAnswer):
            return 503, {"code": "unavailable", "detail": "biowatch does not answer."}


def _answer_to(request: urllib.request.Request) -> tuple[int, dict[str, Any]]:
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        response = without_proxy.open(request, timeout=30)
    except urllib.error.HTTPError as refusal:
        response = refusal
    with response:
        return response.status, json.load(response)


@dataclass(frozen=True)
class Challenge:
    """A one-time code, which is good for this transfer alone."""

    code: str
    amount: int
    expires_s: float


@dataclass
class Session:
    user: str
    balance: int = 2500
    # The bank opens it. A page that could name one might name the real wearer's.
    monitor: str | None = None
    challenge: Challenge | None = None
    wrong_codes: int = 0

    def path(self, *parts: str | None) -> str:
        return "/".join(["/v1/users", self.user, *map(str, parts)])

    def pay(self, amount: int, why: str) -> dict[str, Any]:
        if amount > self.balance:
            return self.result("refused", "The balance is too low.")
        self.balance -= amount
        return self.result("sent", f"Sent €{amount}: {why}.")

    def result(self, result: str, detail: str) -> dict[str, Any]:
        return {"result": result, "detail": detail, "balance": self.balance}


def create_bank(
    service: Service, tied_key: Callable[[str], str], send_code: Callable[[str], None]
) -> FastAPI:
    bank = FastAPI(openapi_url=None)
    sessions: dict[str, Session] = {}

    def session_of(authorization: Annotated[str, Header()] = "") -> Session:
        if (session := sessions.get(authorization.removeprefix("Bearer "))) is None:
            raise HTTPException(401, "The session has ended. Reload the page.")
        return session

    SignedIn = Annotated[Session, Depends(session_of)]  # noqa: N806

    @bank.post("/api/sessions")
    def sign_in() -> dict[str, Any]:
        """This stands in for a real login. Each visit is a new customer."""
        token, session = secrets.token_urlsafe(), Session(f"customer-{secrets.token_hex(4)}")
        sessions[token] = session
        key = tied_key(session.user)
        return {"token": token, "user": session.user, "balance": session.balance} | {
            "service": {"url": service.url, "key": key}
        }

    @bank.post("/api/v1/users/{user}/enrolment")
    async def enrol(request: Request, session: SignedIn) -> JSONResponse:
        """Whoever can enrol can pass as the user, so the page enrols through here, and only once.

        The idempotency key is passed on, which makes the page's retries safe from end to end.
        """
        if session.monitor is not None:
            return JSONResponse({"code": "forbidden", "detail": "The enrolment is over."}, 403)
        headers = {k: v for k, v in request.headers.items() if k in _FORWARDED_HEADERS}
        path = session.path("enrolment?add=true")
        status, answer = await service.call("POST", path, await request.body(), headers)
        return JSONResponse(answer, status)

    @bank.post("/api/monitor")
    async def open_monitor(session: SignedIn) -> dict[str, Any]:
        """A session has one monitor, so that a new one cannot end an alarm."""
        if session.monitor is None:
            status, answer = await service.call("POST", session.path("monitors"))
            if status != 201:
                raise HTTPException(502, answer["detail"])
            session.monitor = session.monitor or answer["monitor"]
        return {"monitor": session.monitor}

    @bank.post("/api/transfers")
    async def transfer(
        amount: Annotated[int, Body(embed=True, gt=0)], session: SignedIn
    ) -> dict[str, Any]:
        state, session.challenge = None, None
        if session.monitor is not None:
            _, answer = await service.call("GET", session.path("monitors", session.monitor))
            state = answer.get("state")
        if state == "locked" or session.wrong_codes >= WRONG_CODES_ALLOWED:
            return session.result("refused", "Transfers are blocked for now.")
        if state == "trusted" or amount > session.balance:
            return session.pay(amount, "your motion was recognised, so no code was needed")
        code = f"{secrets.randbelow(10**6):06}"
        session.challenge = Challenge(code, amount, time.monotonic() + CODE_LIFETIME_S)
        send_code(f"The code for {session.user} to send {amount} euros is {code}")
        return session.result("code_needed", f"A one-time code is needed to send €{amount}.")

    @bank.post("/api/code")
    async def check_code(
        code: Annotated[str, Body(embed=True, pattern="^[0-9]{6}$")], session: SignedIn
    ) -> dict[str, Any]:
        challenge = session.challenge
        is_open = challenge and time.monotonic() < challenge.expires_s
        if not (challenge and is_open and session.wrong_codes < WRONG_CODES_ALLOWED):
            return session.result("refused", "The code is no longer valid.")
        if not secrets.compare_digest(code, challenge.code):
            session.wrong_codes += 1
            return session.result("code_needed", "That code is wrong.")
        session.challenge, session.wrong_codes = None, 0
        if session.monitor is not None:
            await service.call("POST", session.path("monitors", session.monitor, "confirm"))
        return session.pay(challenge.amount, "the code was right")

    return bank
