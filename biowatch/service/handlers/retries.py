"""Idempotency: a user's stored answers, each committed with the change that it reports."""

import hmac
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from biowatch.service.http.access import Caller
from biowatch.service.http.problems import ProblemError
from biowatch.service.limits import ANSWER_LIFETIME_S
from enrollment import NewerFormatError, Transaction
from enrollment.keys.cipher import keyed_hash

_VERSION = 1

Answer = Mapping[str, object] | None


@dataclass(frozen=True)
class Call:
    """One request about one user. `target` is its method, path and query."""

    caller: Caller
    user: str = field(repr=False)
    target: str = field(repr=False)
    idempotency_key: str | None = field(repr=False)

    def retry_name(self) -> str | None:
        """Only the same API key can give this name again, and it hides what the caller chose."""
        return None if self.idempotency_key is None else self.digest(self.idempotency_key)

    @cached_property
    def answer_item(self) -> str | None:
        return None if (name := self.retry_name()) is None else f"answer/{name}"

    def digest(self, *parts: bytes | str) -> str:
        return keyed_hash(self.caller.token.encode(), *parts).hex()


@dataclass(frozen=True)
class Reply:
    answer: Answer
    is_repeat: bool = False


def once(
    records: Transaction, call: Call, content: Sequence[bytes], act: Callable[[], Answer]
) -> Reply:
    """Act, unless this request was answered before. A failure changes nothing and is not kept."""
    if (name := call.answer_item) is None:
        return Reply(act())
    request = call.digest(call.target, *content)
    if (stored := records.items.get(name)) is None:
        answer = act()
        document = {"version": _VERSION, "request": request, "answer": answer}
        records.items.put(name, json.dumps(document).encode(), ANSWER_LIFETIME_S)
        return Reply(answer)
    document = json.loads(stored)
    if document["version"] != _VERSION:
        raise NewerFormatError.about("A stored answer")
    if not hmac.compare_digest(str(document["request"]), request):
        raise ProblemError(
            "idempotency_key_reused",
            "That Idempotency-Key was used for another request. Give each request a new one.",
        )
    return Reply(document["answer"], is_repeat=True)
