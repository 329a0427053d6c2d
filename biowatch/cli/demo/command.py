"""`biowatch demo`: the main path from end to end, in a temporary folder."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from biowatch.cli.output import ExitStatus, JsonFlag, console, messages, print_json
from biowatch.errors import InputError

if TYPE_CHECKING:
    from biowatch import Authenticator, Model
    from biowatch.cli.demo.scenes import Scene, Script

_USER = "user-1"


@dataclass(frozen=True)
class Step:
    """What became of one scene."""

    name: str
    expected: str
    outcome: str
    reason: str
    score: float | None = None
    threshold: float | None = None


def demo(
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Use real people from this data set, such as WISDM."),
    ] = None,
    write_csv: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the recordings here, to try enroll and verify."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Enrol a simulated wearer, accept them, reject a stranger and abstain on a still wrist.

    Your own store and keys are not touched. Exit with 5 if an outcome is not the expected one.
    """
    from biowatch import load_model
    from biowatch.cli.demo import files as demo_files
    from biowatch.cli.demo import scenes as demo_scenes
    from biowatch.datasets.load import load_dataset

    model = load_model()
    if data is None:
        script = demo_scenes.simulated_script()
    else:
        script = demo_scenes.real_script(load_dataset(data), model)
    files, commands = [], []
    if write_csv is not None:
        files = demo_files.write_recordings(script, write_csv)
        commands = demo_files.next_commands(script, write_csv, _USER)
    steps = _play(script, model)
    surprises = [step.name for step in steps if step.outcome != step.expected]
    if as_json:
        print_json(
            {
                "simulated": script.simulated,
                "model_id": model.id,
                "people": {role: asdict(person) for role, person in script.people.items()},
                "steps": [asdict(step) for step in steps],
                "as_expected": not surprises,
                "files": [str(path) for path in files],
                "commands": commands,
            }
        )
    else:
        lines = *_introduction(script, model), *_results(script, steps)
        console.print("\n".join([*lines, "", *_what_next(write_csv, commands)]))
    if surprises:
        remedy = (
            "The installation may be damaged: install biowatch again."
            if script.simulated
            else "Real people are sometimes misjudged: `biowatch evaluate` measures how often."
        )
        messages.print(f"Error: Not the expected outcome: {', '.join(surprises)}. {remedy}")
        raise typer.Exit(ExitStatus.FAILURE)


def _play(script: Script, model: Model) -> list[Step]:
    from biowatch import Authenticator
    from enrollment import Keyring

    with tempfile.TemporaryDirectory(prefix="biowatch-demo-") as folder:
        # A keyring object, because a path would be opened with the user's BIOWATCH_PASSPHRASE.
        keyring = Keyring(Path(folder, "keyring.json"))
        with Authenticator(store=Path(folder, "store.db"), keyring=keyring, model=model) as auth:
            enrolment = _enrol(auth, script.enrolment)
            if enrolment.outcome != enrolment.expected:
                return [enrolment]
            return [enrolment, *(_verify(auth, scene) for scene in script.probes)]


def _enrol(auth: Authenticator, scene: Scene) -> Step:
    from biowatch.cli.demo.scenes import ENROLLED

    try:
        enrolment = auth.enroll(_USER, scene.recording)
    except InputError as error:
        return Step(scene.name, scene.expected, "refused", str(error))
    found = ", ".join(
        f"{each.seconds:g} s of {name}" for name, each in enrolment.activities.items()
    )
    if not enrolment.ready:
        return Step(scene.name, scene.expected, "incomplete", f"Only {found} could be used.")
    reason = f"Recognised {found}, and stored it as an encrypted template."
    return Step(scene.name, scene.expected, ENROLLED, reason)


def _verify(auth: Authenticator, scene: Scene) -> Step:
    result = auth.verify(_USER, scene.recording)
    return Step(
        scene.name, scene.expected, result.outcome, result.reason, result.score, result.threshold
    )


def _introduction(script: Script, model: Model) -> Iterator[str]:
    if script.simulated:
        yield "The motion here is simulated. It shows how biowatch works, not how accurate it is."
    else:
        yield "The motion here is real. The people are picked by a fixed rule, not by their scores."
    for role, person in script.people.items():
        trained = "was trained" if person.seen_in_training else "was not trained"
        yield f"The {role} is {person.name!r}; the model {trained} on them."
    if any(person.seen_in_training for person in script.people.values()):
        yield "A model does better on people it was trained on than it will on a new wearer."
    yield f"It runs model {model.id} on a temporary store; your own store and keys are not touched."


def _results(script: Script, steps: list[Step]) -> Iterator[str]:
    for number, (scene, step) in enumerate(zip(script.scenes, steps, strict=False), start=1):
        surprise = "" if step.outcome == step.expected else f" (expected {step.expected})"
        yield f"\n{number}. {scene.title}"
        yield f"   {step.outcome}{surprise}: {step.reason}"
        if step.score is not None:
            yield f"   Score {step.score:.2f}; it takes {step.threshold:.2f} to be accepted."
    if "still" not in (scene.name for scene in script.probes):
        yield "\nThe data has no resting window, so the still wrist is left out."


def _what_next(folder: Path | None, commands: list[str]) -> Iterator[str]:
    from biowatch.cli.demo.files import KEYRING, STORE

    if folder is None:
        yield "To try these steps yourself, add --write-csv DIR: it writes the recordings as files."
        return
    yield f"The recordings are in {folder}. Take the same steps yourself, in this order:\n"
    yield from (f"  {command}" for command in commands)
    yield "\nMotion that was enrolled or accepted is refused a second time, as a replay."
    yield f"To start again, delete {STORE} and {KEYRING} in that folder."
