"""`biowatch verify`."""

from dataclasses import asdict

import typer

from biowatch.cli.options.authenticating import EXIT_STATUSES, Deciding, UserArgument, decides
from biowatch.cli.options.reading import Reader, RecordingPath, reads_recordings
from biowatch.cli.output import JsonFlag, report


@reads_recordings
@decides
def verify(
    user: UserArgument,
    path: RecordingPath,
    as_json: JsonFlag = False,
    *,
    settings: Deciding,
    read: Reader,
) -> None:
    """Verify a wearer. Exit with 0 accepted, 1 rejected, 3 inconclusive or 4 locked."""
    with settings.open() as auth:
        decision = auth.verify(user, read(path))
    text = f"{decision.outcome}: {decision.reason}"
    if decision.score is not None:
        text += f"\nScore {decision.score:.2f}, threshold {decision.threshold:.2f}."
    report(asdict(decision), text, as_json)
    raise typer.Exit(EXIT_STATUSES[decision.outcome])
