"""`Caller`: who sent a request, what they may do and see, and how often."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from biowatch.service.http.problems import ProblemError
from biowatch.service.http.scopes import Scope
from biowatch.service.limits import BURST_S, MAX_REQUESTS_AT_ONCE_PER_TIED_KEY, Limits
from enrollment.api_keys import ApiKey


@dataclass(frozen=True)
class Caller:
    key: ApiKey
    token: str = field(repr=False)

    def may(self, *scopes: Scope) -> bool:
        """Whether the key has any of the scopes. Who may administer may do everything."""
        return not {Scope.ADMINISTER, *scopes}.isdisjoint(self.key.scopes)

    def require(self, *scopes: Scope) -> None:
        if not self.may(*scopes):
            raise ProblemError("forbidden", f"This needs a key with scope {' or '.join(scopes)}.")

    @property
    def sees_scores(self) -> bool:
        return self.may(Scope.ADMINISTER)

    @property
    def sees_who_is_enrolled(self) -> bool:
        # A second factor that is reported for an unknown id must not make a stand-in trusted.
        return self.may(Scope.ENROL, Scope.CONFIRM)


@dataclass
class _Bucket:
    """A token bucket, kept as the time at which it will be full again."""

    full_at_s: float
    requests: int = 0


class RateLimiter:
    """Limits each key in this process, on its event loop. Lockouts are what limits guessing."""

    def __init__(self, limits: Limits, clock: Callable[[], float] = time.monotonic) -> None:
        self._limits, self._clock = limits, clock
        self._buckets: dict[str, _Bucket] = {}

    @contextmanager
    def admitting(self, key: ApiKey) -> Iterator[None]:
        now_s = self._clock()
        bucket = self._buckets.setdefault(key.key_id, _Bucket(now_s))
        rate = self._limits.tied_rate if key.is_tied else self._limits.rate
        full_at_s = max(bucket.full_at_s, now_s) + 1 / rate
        if (wait_s := full_at_s - now_s - max(BURST_S, 1 / rate)) > 1e-6:
            detail = f"This key may send {rate:g} requests a second. Wait, and try again."
            raise ProblemError("rate_limited", detail, {"Retry-After": str(math.ceil(wait_s))})
        if key.is_tied and bucket.requests >= MAX_REQUESTS_AT_ONCE_PER_TIED_KEY:
            raise ProblemError(
                "rate_limited", "This key has too many requests open. Wait for them."
            )
        bucket.full_at_s = full_at_s
        bucket.requests += 1
        try:
            yield
        finally:
            bucket.requests -= 1

    def forget_idle_keys(self) -> None:
        now_s = self._clock()
        self._buckets = {
            key_id: bucket
            for key_id, bucket in self._buckets.items()
            if bucket.requests or bucket.full_at_s > now_s
        }
