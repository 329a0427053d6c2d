"""The five recognisers side by side, as gates, on people that neither they nor the verifier saw.

    python benchmarks/recognisers.py WISDM [--cache DIR] [--folds N] [--only NAME ...]

It uses the folds of `biowatch evaluate WISDM`, shares its cache, and resumes.
"""

import argparse
import time
from pathlib import Path

from biowatch.auth.policy import Policy
from biowatch.cli.options.datasets import open_workspace
from biowatch.datasets.load import load_dataset
from biowatch.evaluation.har.as_gate import fit_gate, gate_rates
from biowatch.evaluation.report.tables import table
from biowatch.evaluation.verification.folds import cross_validation
from biowatch.har.examples import Examples
from biowatch.training.corpus import Corpus
from biowatch.training.encoder import TrainingSettings
from biowatch.training.recipe import Trainer

CANDIDATES = {
    "resnet-se": ("resnet-se", {}),
    "cnn-bigru": ("cnn-bigru", {"epochs": 2}),
    "cnn-gru": ("cnn-gru", {"epochs": 8}),
    "feature-lstm": ("feature-lstm", {}),
    "parciv": ("parciv", {}),
    "parciv-features": ("parciv", {"variant": "features"}),
}
HEADER = ["Gate", "Accuracy", "Macro F1", "Size", "Time per window", "FAR", "FRR", "Inconclusive"]
TIMED_WINDOWS = 100


def window_seconds(gate, signal) -> float:
    """The mean CPU time for one window at a time, as a verifier asks, once it is compiled."""
    windows = signal[:: len(signal) // TIMED_WINDOWS, None]
    gate.window_probabilities(windows[0])
    start = time.process_time()
    for window in windows:
        gate.window_probabilities(window)
    return (time.process_time() - start) / len(windows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("wisdm", type=Path)
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--folds", type=int, help="Only the first N of the four.")
    parser.add_argument("--only", nargs="+", choices=CANDIDATES, default=list(CANDIDATES))
    options = parser.parse_args()
    recordings, workspace = load_dataset(options.wisdm), open_workspace(options.cache)
    trainer = Trainer(Corpus.of(recordings), TrainingSettings(), workspace)
    folds, rows, first_s = cross_validation(trainer)[: options.folds], [], None
    for name in options.only:
        method, choices = CANDIDATES[name]
        examples = Examples.of(recordings, method, **choices)
        gates = [fit_gate(fold, examples, workspace) for fold in folds]
        rates = gate_rates(folds, gates, Policy())
        seconds, probe = (
            window_seconds(gates[0], folds[0].corpus.signal),
            rates.end_to_end.probes[0],
        )
        first_s = first_s or seconds
        size = f"{gates[0].size_bytes / 1e6:.1f} MB"
        speed = f"{seconds * 1e3:.1f} ms ({seconds / first_s:.1f}x)"
        named = rates.gate.accuracy, rates.gate.macro_f1
        rows.append([name, *named, size, speed, probe.far, probe.rejected, probe.inconclusive])
        workspace.say(f"{name}: {rates.gate.accuracy}")
    print(table(HEADER, *rows))


if __name__ == "__main__":
    main()
