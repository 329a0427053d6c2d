"""`biowatch train` and `biowatch calibrate`: a model of one's own."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from biowatch.cli.options.authenticating import GateOption, ModelOption
from biowatch.cli.options.datasets import (
    CacheOption,
    DataArgument,
    SeedOption,
    StepsOption,
    StudiesArgument,
    load_recordings,
    load_studies,
    open_workspace,
)
from biowatch.cli.options.reading import Reader, reads_recordings
from biowatch.cli.output import JsonFlag, console, messages, print_json

if TYPE_CHECKING:
    from biowatch.matching.model import Model

OutOption = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the model to.")]
MaxEerOption = Annotated[
    float | None,
    typer.Option(min=0, max=0.5, help="The highest EER of a suitable activity. Default: 0.125."),
]


@reads_recordings
def train(
    data: StudiesArgument,
    out: OutOption,
    steps_per_person: StepsOption = None,
    max_eer: MaxEerOption = None,
    seed: SeedOption = 0,
    cache: CacheOption = None,
    as_json: JsonFlag = False,
    *,
    read: Reader,
) -> None:
    """Train and calibrate a model. Run the same command again to resume it.

    With several studies, the thresholds are set so that they hold in each one that is left out.
    """
    from biowatch.matching.bundle import BUNDLE, save_model
    from biowatch.training.corpus import Corpus
    from biowatch.training.encoder import STEPS_PER_PERSON, TrainingSettings
    from biowatch.training.folds import study_folds
    from biowatch.training.recipe import DEFAULT_MAX_EER, Trainer

    BUNDLE.check_destination(out)
    corpus = Corpus.of(load_studies(data, read))
    folds = study_folds(corpus, seed)
    settings = TrainingSettings(steps_per_person or STEPS_PER_PERSON, seed)
    trainer = Trainer(corpus, settings, open_workspace(cache))
    model = trainer.model(folds, DEFAULT_MAX_EER if max_eer is None else max_eer)
    _describe(save_model(model, trainer.fit(corpus.people).network_weights, out), out, as_json)


@reads_recordings
def calibrate(
    data: DataArgument,
    out: OutOption,
    model: ModelOption = None,
    gate: GateOption = None,
    max_eer: MaxEerOption = None,
    seed: SeedOption = 0,
    cache: CacheOption = None,
    as_json: JsonFlag = False,
    *,
    read: Reader,
) -> None:
    """Refit a model's back ends and thresholds on your own people and watch.

    The network is not retrained. The result is a new model, with which wearers enrol anew.
    With --gate, the thresholds are measured behind that gate: train it on other people.
    """
    from biowatch import har
    from biowatch.matching import bundle
    from biowatch.training.corpus import Corpus
    from biowatch.training.recipe import DEFAULT_MAX_EER, refit

    bundle.BUNDLE.check_destination(out)
    base, chosen_gate = bundle.load_model(model), None if gate is None else har.load(gate)
    corpus = Corpus.of(load_recordings(data, read))
    if seen := base.provenance.people_seen(corpus.digests):
        messages.print(
            f"Warning: the model was fitted on {len(seen)} of these {len(corpus.people)} people, "
            "so the new thresholds may be too lenient. Calibrate on people that it never saw."
        )
    if chosen_gate and (seen := chosen_gate.people_seen(corpus.digests)):
        messages.print(
            f"Warning: the gate was trained on {len(seen)} of these people, so it lets more of "
            "their windows through than it will of new people's. Train it on others."
        )
    limit = DEFAULT_MAX_EER if max_eer is None else max_eer
    refitted = refit(base, corpus, limit, seed, open_workspace(cache), chosen_gate)
    weights = bundle.load_network_weights(bundle.model_folder(model))
    _describe(bundle.save_model(refitted, weights, out), out, as_json)


def _describe(model: Model, out: Path, as_json: bool) -> None:
    from biowatch.auth.policy import DEFAULT_FAR

    calibration = model.for_channels(6).calibration
    eers = {name: activity.eer for name, activity in sorted(calibration.activities.items())}
    if not calibration.suitable:
        messages.print(
            f"Warning: no activity has an EER of {calibration.max_eer:.1%} or less, so every probe "
            "will be inconclusive. Run again with a higher --max-eer to use them all the same."
        )
    if calibration.lowest_far > DEFAULT_FAR:
        messages.print(
            "Warning: these people are too few for the default FAR of 1%. "
            f"Use this model with --far {calibration.lowest_far:g} or more."
        )
    if as_json:
        print_json(
            {
                "model": str(out),
                "id": model.id,
                "people": model.provenance.people,
                "lowest_far": calibration.lowest_far,
                "suitable": sorted(calibration.suitable),
                "eer": eers,
            }
        )
        return
    console.print(f"Wrote model {model.id} to {out}. Use it with --model {out}.")
    console.print(f"The lowest FAR that its people support is {calibration.lowest_far:.2%}.")
    console.print("EER of 10 s, on people outside the fit who wear the watch on the same side:")
    for name, eer in eers.items():
        remark = "" if name in calibration.suitable else "  not suitable"
        console.print(f"  {name:<12}{eer:>6.1%}{remark}")
