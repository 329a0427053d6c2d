"""The accuracy studies behind docs/accuracy.md that `biowatch evaluate` does not print.

    python -m benchmarks.accuracy WISDM [--hongn DIR] [--cache DIR] [--only STUDY ...]

All use the four folds of `biowatch evaluate WISDM`, and share its cache.
"""

import argparse
from pathlib import Path

from benchmarks.accuracy import ablation, baseline, cycling, evidence, unknown, wearing
from biowatch.cli.options.datasets import open_workspace
from biowatch.datasets.load import load_dataset
from biowatch.evaluation.verification.folds import cross_validation
from biowatch.training.corpus import Corpus
from biowatch.training.encoder import TrainingSettings
from biowatch.training.recipe import Trainer


def main() -> None:
    studies = {
        "wearing": lambda: wearing.study(folds),
        "evidence": lambda: evidence.study(folds),
        "policies": lambda: evidence.operating_points(folds),
        "synthetic": lambda: unknown.synthetic_signals(folds),
        "baseline": lambda: baseline.study(folds, trainer.corpus),
        "ablation": lambda: ablation.study(folds, trainer.corpus),
        "gate": lambda: ablation.gate(folds),
        "left-out": lambda: unknown.left_out_activities(folds, trainer),
        "cycling": lambda: cycling.study(options.hongn) if options.hongn else "Needs --hongn.",
        "cross-day": lambda: (
            cycling.retrained(options.hongn, cache=trainer.workspace.folder)
            if options.hongn
            else "Needs --hongn."
        ),
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("wisdm", type=Path)
    parser.add_argument("--hongn", type=Path)
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--only", nargs="+", choices=studies, default=list(studies))
    options = parser.parse_args()
    corpus = Corpus.of(load_dataset(options.wisdm))
    trainer = Trainer(corpus, TrainingSettings(), open_workspace(options.cache))
    folds = cross_validation(trainer)
    for name in options.only:
        print(f"## {name}\n\n{studies[name]()}\n", flush=True)


main()
