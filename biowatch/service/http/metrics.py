"""One process's Prometheus metrics. No label holds anything that a caller chose."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_BUCKETS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Counter(
            "biowatch_requests", "Requests answered.", ["operation", "status"], registry=registry
        )
        self.seconds = Histogram(
            "biowatch_request_seconds",
            "Time to answer.",
            ["operation"],
            buckets=_BUCKETS_S,
            registry=registry,
        )
        self.results = Counter(
            "biowatch_results",
            "Outcomes and monitors' states given, without repeats.",
            ["operation", "result"],
            registry=registry,
        )
        self.open_requests = Gauge(
            "biowatch_open_requests", "Requests not yet answered.", registry=registry
        )
