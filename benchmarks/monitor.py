"""The figures of docs/monitoring.md, and those of probes in which the watch changes hands.

    python -m benchmarks.monitor NAME=MODEL,DATA [NAME=MODEL,DATA ...]

DATA's people whom MODEL never saw are tested. Cases of one NAME, such as folds, are pooled.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from biowatch import Outcome, Policy, load_model
from biowatch.auth.verify.decision import Decision, decide, decide_whole
from biowatch.auth.verify.scoring import Evidence
from biowatch.datasets.labelled import LabelledRecording
from biowatch.datasets.load import load_dataset
from biowatch.evaluation.monitor.streams import Pairing, Streams, streams_of
from biowatch.evaluation.monitor.takeover import evaluate_continuous
from biowatch.evaluation.report.monitor import tabulate_continuous, tabulate_figures
from biowatch.evaluation.report.tables import table
from biowatch.training.corpus import Corpus

# Another arm is another mounting, and going down the stairs is no probe of going up.
_LEFT_OUT_SESSIONS = {"ground-right-arm", "down"}
_PROBES_PER_STRANGER = 5


def comparable(recordings: Sequence[LabelledRecording]) -> list[LabelledRecording]:
    """With the usual pace first, since a person's first recording enrols."""
    kept = (each for each in recordings if each.day not in _LEFT_OUT_SESSIONS)
    return sorted(kept, key=lambda each: each.day != "usual")


def mixed_probes(pairings: Sequence[Pairing]) -> dict[str, str]:
    """The shares of 30 s probes that are accepted. W is 10 s of the wearer, S of a stranger."""
    policy = Policy()
    own = {(each.wearer, each.activity): each for each in pairings if each.wearer == each.actor}

    def probes(pattern: str) -> Iterator[tuple[Pairing, list[Evidence]]]:
        rng = np.random.default_rng(0)
        for pairing in own.values() if pattern == "WWW" else pairings:
            wearer = own.get((pairing.wearer, pairing.activity))
            if not wearer or len(wearer.windows) < 3 or (wearer is pairing) != (pattern == "WWW"):
                continue
            starts = range(len(pairing.windows) - 2)
            for start in starts if wearer is pairing else starts[::3][:_PROBES_PER_STRANGER]:
                at = start if wearer is pairing else rng.integers(len(wearer.windows) - 2)
                parts = {"W": wearer.windows[at:], "S": pairing.windows[start:]}
                yield pairing, [parts[who][row] for row, who in enumerate(pattern)]

    def accepted(pattern: str, judge: Callable[..., Decision]) -> float:
        decisions = (judge(probe, each.calibration, policy) for each, probe in probes(pattern))
        return float(np.mean([each.outcome == Outcome.ACCEPT for each in decisions]))

    return {
        pattern: f"{accepted(pattern, decide):.2%} ({accepted(pattern, decide_whole):.2%})"
        for pattern in ("WWW", "SSS", "WSS", "SSW", "WWS")
    }


def report(cases: dict[str, list[Streams]]) -> str:
    results = {name: evaluate_continuous(folds, Policy()) for name, folds in cases.items()}
    pooled = evaluate_continuous([fold for folds in cases.values() for fold in folds], Policy())
    mixed = {
        name: mixed_probes([pairing for fold in folds for pairing in fold.pairings])
        for name, folds in cases.items()
    }
    rows = ([name, *shares.values()] for name, shares in mixed.items())
    sections = (
        tabulate_figures(results),
        f"All together. {tabulate_continuous(pooled)}",
        "Probes accepted, and in brackets by the fused score alone.",
        table(["", *next(iter(mixed.values()))], *rows),
    )
    return "\n\n".join(sections)


def streams_for(name: str, model_path: str, recordings: Sequence[LabelledRecording]) -> Streams:
    model = load_model(model_path)
    seen = model.provenance.people_seen(Corpus.of(recordings).digests)
    # Studies number their people alike.
    unseen = [replace(e, person=f"{name}/{e.person}") for e in recordings if e.person not in seen]
    return streams_of(model, comparable(unseen), Policy())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="+", metavar="NAME=MODEL,DATA")
    cases = defaultdict(list)
    for case in parser.parse_args().cases:
        name, _, paths = case.partition("=")
        model, _, data = paths.partition(",")
        cases[name].append(streams_for(name, model, load_dataset(data)))
    print(report(cases))


if __name__ == "__main__":
    main()
