"""`identify` among 10,000 users, against one product of the same size and against a loop."""

import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.speed.timing import median_seconds
from biowatch import Authenticator, Policy, load_model
from biowatch.auth.verify.decision import decide
from biowatch.auth.verify.scoring import gate_and_score
from biowatch.datasets.simulator import simulate

USERS, DISTINCT, LOOPED = 10_000, 20, 200


def main(folder: Path) -> None:
    model, probe = load_model(), simulate(0, "walking", 30, take=1)
    templates = [model.make_template(simulate(n, "walking"), "walking") for n in range(DISTINCT)]
    with Authenticator(store=folder / "store.db", keyring=folder / "keys.json") as auth:
        for user in range(USERS):
            with auth._registry.hold(f"user-{user}", create=True) as wearer:
                wearer.put_templates([templates[user % DISTINCT]])
        before, start = psutil.Process().memory_info().rss, time.perf_counter()
        assert len(auth.identify(probe).ranking) == USERS
        first_s, grown = time.perf_counter() - start, psutil.Process().memory_info().rss - before
        vectors = np.ones((USERS * 11, len(templates[0].profiles[6].centroid)), dtype=np.float32)

        def loop() -> None:
            analysis = model.analyse(probe)
            for user in range(LOOPED):
                own = auth._registry.read(f"user-{user}").adapted()
                evidence = gate_and_score(model, own, analysis, Policy())
                decide(evidence, analysis.model.calibration, Policy())

        rivals = {
            "identify": lambda: auth.identify(probe),
            "product": lambda: vectors @ vectors[:3].T,
            "loop": loop,
        }
        identify_s, product_s, loop_s = median_seconds(rivals, rounds=7).values()
    print(
        f"identify among {USERS:,} users: {identify_s * 1e3:.0f} ms, {identify_s / product_s:.1f} "
        f"times the bare product and {identify_s / (loop_s * USERS / LOOPED):.3f} times a loop "
        f"(timed on {LOOPED} users). Its first call takes {first_s:.1f} s and {grown / 1e6:.0f} MB."
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
