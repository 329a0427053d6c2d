"""`biowatch identify`."""

from dataclasses import asdict

import typer

from biowatch.cli.options.authenticating import EXIT_STATUSES, Deciding, decides
from biowatch.cli.options.reading import Reader, RecordingPath, reads_recordings
from biowatch.cli.output import JsonFlag, report

_CANDIDATES_LISTED = 10


@reads_recordings
@decides
def identify(
    path: RecordingPath,
    as_json: JsonFlag = False,
    *,
    settings: Deciding,
    read: Reader,
) -> None:
    """Rank the enrolled users; this is no login. Exit with 1 for nobody, 3 if inconclusive."""
    with settings.open() as auth:
        found = auth.identify(read(path))
    nobody = "nobody" if found.ranking else "inconclusive"
    lines = [f"{nobody if found.user is None else repr(found.user)}: {found.reason}"]
    lines += [
        f"  score {each.score:6.2f}  threshold {each.threshold:5.2f}  {each.user!r}"
        for each in found.ranking[:_CANDIDATES_LISTED]
    ]
    report(asdict(found), "\n".join(lines), as_json)
    raise typer.Exit(EXIT_STATUSES[found.outcome])
