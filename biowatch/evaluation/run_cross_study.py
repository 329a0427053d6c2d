"""From several studies to a `Result`: choose a model that never saw each, and measure it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial

from biowatch.auth.policy import DEFAULT_FAR, Policy
from biowatch.datasets.labelled import LabelledRecording, named_by_study, only_activities
from biowatch.errors import InputError
from biowatch.evaluation.report import cross_study as report
from biowatch.evaluation.result import Result, facts_of
from biowatch.evaluation.study import Study
from biowatch.evaluation.verification.cross_study import attempt, rates_of, takes_of
from biowatch.evaluation.verification.folds import cross_validation
from biowatch.evaluation.verification.subjects import named_model
from biowatch.matching.activities import PASSIVE
from biowatch.matching.model import Model
from biowatch.recording import Recording
from biowatch.training.corpus import Corpus
from biowatch.training.recipe import Trainer
from biowatch.training.workspace import Workspace


def run_cross_study(
    recordings: Sequence[LabelledRecording],
    options: Study,
    workspace: Callable[[], Workspace],
    say: Callable[[str], None],
) -> Result:
    options.refuse(("enrol_seconds", "probe_seconds"), "the cross-study protocol")
    tested = only_activities(recordings := named_by_study(recordings), options.activities)
    if options.sensors == "accel":
        tested = [
            replace(i, recording=Recording(i.recording.time, i.recording.accel)) for i in tested
        ]
    corpus = Corpus.of(recordings)
    models = models_by_study(corpus, options, workspace, say)
    parts = [part for model in models.values() for part in model.sensor_models.values()]
    lowest = max(DEFAULT_FAR, *(part.calibration.lowest_far for part in parts))
    policy = options.policy or Policy(far=lowest)
    studies = {}
    for name, model in models.items():
        say(f"Scoring {name or 'the study'}")
        studies[name] = measure(model, [item for item in tested if item.study == name], policy)
    if not any(each.activities for each in studies.values()):
        raise InputError(
            "There is nothing to compare. In some study, at least two people must each do the "
            "same activity, other than sitting or standing, for 60 s or more."
        )
    far = policy.operating_point.rate
    seen = sum(len(models[n].provenance.people_seen(_digests(corpus, n))) for n in models)
    return Result(
        {
            "far": far,
            "headline": report.headline(studies),
            "studies": {name: asdict(each) for name, each in studies.items()},
            "people_seen_in_training": seen,
        },
        report.cross_study_text(studies, far),
        report.caveats(studies, seen),
        facts_of(
            corpus,
            protocol="cross-study",
            far=far,
            models={name: model.id for name, model in models.items()},
            seed=options.seed,
        ),
        partial(report.cross_study_page, studies, far),
        report.rates_table(studies),
    )


def measure(
    model: Model, recordings: Sequence[LabelledRecording], policy: Policy
) -> report.StudyRates:
    """Of one study's recordings."""
    people, attempts = sorted({item.person for item in recordings}), {}
    for activity in sorted({item.activity for item in recordings} - PASSIVE):
        takes = takes_of([item for item in recordings if item.activity == activity], people)
        if len({take.person for take in takes}) > 1 and any(take.enrolment for take in takes):
            attempts[activity] = attempt(model, takes, activity, policy)
    channels = min((3 if item.recording.gyro is None else 6 for item in recordings), default=3)
    scorable = model.for_channels(channels).calibration.activities
    known = [each for name, each in attempts.items() if name in scorable]
    unknown = [each for name, each in attempts.items() if name not in scorable]
    return report.StudyRates(
        known=rates_of(known, len(people)) if known else None,
        unknown=rates_of(unknown, len(people)) if unknown else None,
        activities={name: rates_of([each], len(people)) for name, each in attempts.items()},
        unknown_activities=sorted(attempts.keys() - scorable.keys()),
        refusals={name: dict(each.refusals) for name, each in attempts.items() if each.refusals},
    )


def models_by_study(
    corpus: Corpus, options: Study, workspace: Callable[[], Workspace], say: Callable[[str], None]
) -> dict[str, Model]:
    """The given model for the studies that it never saw. The others are left out in turn."""
    model = named_model(options)
    models = dict.fromkeys(corpus.studies, model)
    seen = [name for name in models if model.provenance.people_seen(_digests(corpus, name))]
    trained = corpus.studies if options.retrain else [] if options.force else seen
    if seen and options.model is not None and not options.force:
        raise InputError(
            f"The model was fitted on {', '.join(seen) or 'these people'}, so its error rates "
            "there would be too low. Leave out --model, give other studies, or add --force."
        )
    if len(trained) == 1:
        raise InputError(
            f"{trained[0] or 'The study'} needs a model that never saw it, and there is no other "
            "study to train one on. Give a second study that the model was trained on, or add "
            "--retrain to train on all that are given."
        )
    if trained:
        say(f"Training models without each of: {', '.join(trained)}")
        part = corpus.only([p for name in trained for p in _digests(corpus, name)])
        folds = cross_validation(Trainer(part, options.training, workspace()), options.workers)
        for name in trained:
            people = _digests(corpus, name).keys()
            unseen = [fold.model for fold in folds if people <= set(fold.corpus.people)]
            if not unseen:
                raise InputError(f"{name} shares no activity with the other studies. Leave it out.")
            models[name] = unseen[0]
    return models


def _digests(corpus: Corpus, study: str) -> Mapping[str, str]:
    people = sorted(set(corpus.person[corpus.study == study].tolist()))
    return {person: corpus.digests[person] for person in people}
