"""The options that make an `Authenticator`, and how its results are printed."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from biowatch.cli.options.group import option_group
from biowatch.cli.options.lists import listed
from biowatch.cli.options.vault import KeyringOption, StoreOption
from biowatch.cli.output import ExitStatus, messages

if TYPE_CHECKING:
    from biowatch import Authenticator, Enrolment, Policy


_UNUSUAL_FAR = 0.1


def _option(name: str, metavar: str | None, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Policy", **more)


def _warn_of_a_percentage(far: float | None) -> float | None:
    if far is not None and _UNUSUAL_FAR <= far < 1:
        messages.print(
            f"Warning: --far {far:g} lets {far:.0%} of impostors in. "
            f"For {far:g}%, give {far / 100:g}."
        )
    return far


def _warn_of_a_file(user: str) -> str:
    # Path.is_file would raise on an id that is too long for a file's name.
    if os.path.isfile(user):  # noqa: PTH113
        messages.print(f"Warning: the file {user} is taken as the user's id. The id comes first.")
    return user


UserArgument = Annotated[str, typer.Argument(help="The user's id.", callback=_warn_of_a_file)]
ModelOption = Annotated[
    Path | None,
    typer.Option("--model", help="A model's folder, or a bundled one's name, such as wisdm-1."),
]
GateOption = Annotated[
    Path | None,
    typer.Option("--gate", help="A recogniser from `biowatch har train`, to name the activities."),
]
ActivitiesOption = Annotated[
    str | None, _option("--activities", "NAME,...", 'Use only these activities, or "hand".')
]
FarOption = Annotated[
    float | None,
    _option(
        "--far",
        "RATE",
        "The target false accept rate. Default: 0.01, which is 1%.",
        callback=_warn_of_a_percentage,
    ),
]
FrrOption = Annotated[float | None, _option("--frr", "RATE", "A target false reject rate.")]
EerFlag = Annotated[bool, _option("--eer", None, "The point where both rates are equal.")]

EXIT_STATUSES = {
    "accept": ExitStatus.DONE,
    "reject": ExitStatus.REJECTED,
    "inconclusive": ExitStatus.INCONCLUSIVE,
    "locked": ExitStatus.LOCKED,
    "trusted": ExitStatus.DONE,
    "step_up": ExitStatus.REJECTED,
    "pending": ExitStatus.INCONCLUSIVE,
}


@dataclass(frozen=True)
class Enrolling:
    """The options that enrolment needs. Each field is one."""

    model: ModelOption = None
    store: StoreOption = None
    keyring: KeyringOption = None
    gate: GateOption = None
    activities: ActivitiesOption = None

    def policy(self) -> Policy:
        from biowatch import Policy

        # Enrolment decides nothing, so it takes the one operating point that every model supports.
        return Policy(eer=True, activities=listed(self.activities) or None)

    def open(self, policy: Policy | None = None) -> Authenticator:
        from biowatch import Authenticator

        return Authenticator(
            store=self.store,
            keyring=self.keyring,
            model=self.model,
            gate=self.gate,
            policy=policy or self.policy(),
        )


@dataclass(frozen=True)
class Deciding(Enrolling):
    """With the options that a decision needs too."""

    far: FarOption = None
    frr: FrrOption = None
    eer: EerFlag = False
    accelerometer_only: Annotated[
        bool, _option("--allow-accelerometer-only", None, "Score a probe that lacks the gyroscope.")
    ] = False
    no_replay_guard: Annotated[
        bool, _option("--no-replay-guard", None, "Verify motion sent before. For evaluation.")
    ] = False

    def policy(self) -> Policy:
        return replace(
            super().policy(),
            far=self.far,
            frr=self.frr,
            eer=self.eer,
            allow_accelerometer_only=self.accelerometer_only,
            replay_guard=not self.no_replay_guard,
        )


@dataclass(frozen=True)
class Monitoring(Deciding):
    """With the option that a monitor needs too."""

    false_alarms_per_hour: Annotated[
        float | None,
        _option("--false-alarms-per-hour", "RATE", "A monitor's target. Default: 0.3."),
    ] = None

    def policy(self) -> Policy:
        if (rate := self.false_alarms_per_hour) is None:
            return super().policy()
        return replace(super().policy(), false_alarms_per_hour=rate)


enrols = option_group("settings", Enrolling)
decides = option_group("settings", Deciding)
monitors = option_group("settings", Monitoring)


def describe_change_over(enrolment: Enrolment) -> str:
    missing = (f"{seconds:g} s of {name}" for name, seconds in enrolment.to_change_s.items())
    return f"change to the default model after {' and '.join(missing)}, added or adapted to"


def describe_enrolment(enrolment: Enrolment) -> Iterator[str]:
    for name, progress in enrolment.activities.items():
        if progress.to_minimum_s:
            need = f"needs {progress.to_minimum_s:g} s more before it can be used"
        elif progress.to_full_s:
            need = f"usable; {progress.to_full_s:g} s more would complete it"
        else:
            need = "complete"
        adapted = f"; adapted to {progress.adapted_s:g} s" if progress.adapted_s else ""
        yield f"  {name:<10} {progress.seconds:>5g} s  {need}{adapted}"
    if enrolment.activities and not enrolment.gyroscope:
        yield "The enrolment is accelerometer-only."
    if enrolment.device:
        yield f"The device is {enrolment.device}."
    if enrolment.to_change_s:
        yield f"They are on {enrolment.model_name}, and {describe_change_over(enrolment)}."
    elif enrolment.other_models:
        yield f"Kept, but not used by this model: templates of {', '.join(enrolment.other_models)}."
    yield from (f"Skipped: {reason}." for reason in enrolment.skipped)
