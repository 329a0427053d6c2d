"""From labelled recordings to the monitor's figures: `biowatch evaluate --continuous`."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial

from biowatch.datasets.labelled import LabelledRecording
from biowatch.evaluation.monitor.streams import streams_of
from biowatch.evaluation.monitor.takeover import evaluate_continuous
from biowatch.evaluation.report.monitor import plot_continuous, tabulate_continuous
from biowatch.evaluation.report.tables import caveats
from biowatch.evaluation.result import BriefResult
from biowatch.evaluation.study import Study
from biowatch.evaluation.verification.folds import people_seen_by
from biowatch.evaluation.verification.headline import supported_policy
from biowatch.evaluation.verification.subjects import folds_for
from biowatch.training.workspace import Workspace


def run_monitor(
    recordings: Sequence[LabelledRecording],
    study: Study,
    workspace: Callable[[], Workspace],
    say: Callable[[str], None],
) -> BriefResult:
    folds, corpus = folds_for(recordings, study, workspace, say)
    policy = study.policy or supported_policy(folds)
    groups = [
        streams_of(fold.model, [item for item in recordings if item.person in people], policy)
        for fold in folds
        for people in [set(fold.corpus.people)]
    ]
    streams = evaluate_continuous(groups, policy, study.seed)
    seen = people_seen_by(folds)
    return BriefResult(
        asdict(streams) | {"people_seen_in_training": seen},
        tabulate_continuous(streams),
        caveats(corpus, seen),
        partial(plot_continuous, streams),
    )
