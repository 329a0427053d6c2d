"""The service's limits. docs/service.md states them."""

from dataclasses import dataclass

# A user's id alone can take 12 KiB of a URL.
MAX_HEAD_BYTES = 32 * 2**10
MAX_MOTION_S = 1800
MAX_UNPACKED_BYTES = 64 * 2**20
MAX_FILES = 64
MAX_MONITORS_PER_USER = 16
MAX_REQUESTS_AT_ONCE = 256
MAX_REQUESTS_AT_ONCE_PER_TIED_KEY = 16
# A key may spend this many seconds of its rate at once.
BURST_S = 10
ANSWER_LIFETIME_S = 3600
UPLOAD_DEADLINE_S = 60
WORK_DEADLINE_S = 30
LOOKUP_DEADLINE_S = 10
# The longest that a request can take within those.
SHUTDOWN_DEADLINE_S = LOOKUP_DEADLINE_S + UPLOAD_DEADLINE_S + WORK_DEADLINE_S
# A shutdown does not wait for a fleet's calibration, which changes nothing until its last step.
FLEET_DEADLINE_S = 900


@dataclass(frozen=True)
class Limits:
    """Those that `biowatch serve` has options for. Rates are requests a second, for each key.

    `origins` are those of the web pages that may call the service.
    """

    body_bytes: int = 16 * 2**20
    rate: float = 200.0
    tied_rate: float = 20.0
    monitor_lifetime_s: float = 3600.0
    origins: tuple[str, ...] = ()
