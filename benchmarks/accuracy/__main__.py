"""The figures in docs/accuracy.md that `biowatch evaluate` does not print.

    python -m benchmarks.accuracy DATA [--cache DIR] [--only PART ...]

DATA holds `wisdm2019`, `hongn`, and `wrists` with the five other studies. The models are those of
the cross-study command in docs/accuracy.md, and share its cache.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from benchmarks.accuracy import ablation, conditions, policies, synthetic, wearing
from biowatch import load_model
from biowatch.cli.options.datasets import open_workspace
from biowatch.datasets.labelled import named_by_study
from biowatch.datasets.load import load_dataset
from biowatch.evaluation.verification.folds import cross_validation
from biowatch.training.corpus import Corpus
from biowatch.training.encoder import TrainingSettings
from biowatch.training.recipe import Trainer

WISDM = "wisdm2019"
TRAINING = (WISDM, "selfback", "quiroz", "dsads")
MEASURED_ONLY = ("paal", "nurses")


def main() -> None:
    parts = {
        "same-day": lambda: wearing.same_day(same_day),
        "wearing": lambda: wearing.study(same_day),
        "policies": lambda: policies.operating_points(same_day),
        "synthetic": lambda: synthetic.synthetic_signals(same_day),
        "conditions": lambda: conditions.pace_and_day(models, studies),
        "rotations": lambda: conditions.rotations(models["selfback"], studies["selfback"]),
        "cycling": lambda: conditions.cycling(load_dataset(options.data / "hongn")),
        "network": lambda: ablation.network(models, studies, corpus),
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options, studies = parser.parse_args(), {}
    for name in TRAINING + MEASURED_ONLY:
        found = load_dataset(options.data / ("" if name == WISDM else "wrists") / name)
        studies[name] = named_by_study(replace(item, study=name) for item in found)
    corpus = Corpus.of(item for name in TRAINING for item in studies[name])
    settings = TrainingSettings(load_model().provenance.settings["steps_per_person"])
    folds = cross_validation(Trainer(corpus, settings, open_workspace(options.cache)))
    wisdm, models = corpus.where(corpus.study == WISDM), dict.fromkeys(studies, load_model())
    for fold in folds:
        left_out = set(TRAINING) - set(fold.model.provenance.settings["studies"])
        models |= dict.fromkeys(left_out, fold.model)
    same_day = [
        replace(fold, corpus=wisdm.only(fold.corpus.people), everybody=wisdm.people)
        for fold in folds
        if fold.model is not models[WISDM]
    ]
    for name in options.only:
        print(f"## {name}\n\n{parts[name]()}\n", flush=True)


main()
