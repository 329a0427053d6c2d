"""`biowatch enroll`."""

from dataclasses import asdict
from typing import Annotated

import typer

from biowatch.cli.options.authenticating import Enrolling, UserArgument, describe_enrolment, enrols
from biowatch.cli.options.reading import Reader, RecordingPaths, reads_recordings
from biowatch.cli.output import ExitStatus, JsonFlag, report


@reads_recordings
@enrols
def enroll(
    user: UserArgument,
    paths: RecordingPaths,
    activity: Annotated[
        str | None, typer.Option(help="What the recordings show. Default: recognise it.")
    ] = None,
    add: Annotated[bool, typer.Option("--add", help="Add to the user's enrolment.")] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Replace their enrolment.")] = False,
    device: Annotated[
        str | None, typer.Option(metavar="LABEL", help="The make of watch, for `fleet report`.")
    ] = None,
    as_json: JsonFlag = False,
    *,
    settings: Enrolling,
    read: Reader,
) -> None:
    """Enrol a wearer from about a minute of motion. Exit with 3 if more is needed."""
    with settings.open() as auth:
        recordings = [read(path) for path in paths]
        enrolment = auth.enroll(user, recordings, activity, add=add, replace=replace, device=device)
    heading = (
        f"Enrolled {user!r}."
        if enrolment.ready
        else f"Kept this motion of {user!r}, but it is too little. Give more with --add."
    )
    text = "\n".join([heading, *describe_enrolment(enrolment)])
    report({"user": user, **asdict(enrolment)}, text, as_json)
    if not enrolment.ready:
        raise typer.Exit(ExitStatus.INCONCLUSIVE)
