"""What the `biowatch har` commands share."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from biowatch.cli.options.datasets import SeedOption, load_recordings
from biowatch.cli.options.group import option_group
from biowatch.cli.options.lists import listed
from biowatch.cli.options.reading import Reader
from biowatch.errors import InputError

if TYPE_CHECKING:
    from biowatch.har.examples import Data, Examples
    from biowatch.har.recogniser import Recogniser

_METHODS = "resnet-se, cnn-bigru, cnn-gru, feature-lstm or parciv"

DataArgument = Annotated[Path, typer.Argument(help="A labelled data set, or a table of features.")]
MethodOption = Annotated[str | None, typer.Option(metavar="NAME", help=f"{_METHODS}.")]
ModelOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A recogniser that `har train` wrote.")
]


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


@dataclass(frozen=True)
class Choices:
    """What to train, and on which activities. Each field is an option."""

    method: MethodOption = None
    variant: Annotated[
        str | None,
        _option(
            "--variant",
            "NAME",
            "cnn-gru: three-heads, head-3, head-7, head-11, lstm. feature-lstm: all-features, "
            "locomotion, localization. parciv: readings, features. Default: the first.",
        ),
    ] = None
    input: Annotated[
        str | None,
        _option(
            "--input",
            "NAME",
            "accel, both, or all with a magnetometer. cnn-bigru also takes gyro, accel-magnitude "
            "and gyro-magnitude. Default: both, or accel without a gyroscope.",
        ),
    ] = None
    resample: Annotated[
        int | None, _option("--resample", "HZ", "Its rate. Default: 20, which suits a gate.")
    ] = None
    epochs: Annotated[
        int | None, _option("--epochs", "N", "The length of training. Default: the method's own.")
    ] = None
    activities: Annotated[
        str | None, _option("--activities", "NAME,...", "Use only these activities.")
    ] = None
    seed: SeedOption = 0

    def check(self) -> str:
        """The method, so that a wrong one is refused before any data is read."""
        from biowatch.har.settings import method_named

        if self.method is None:
            raise InputError(f"No method is named. Give --method {_METHODS}.")
        method_named(self.method)
        return self.method

    def load(self, path: Path, read: Reader) -> Data:
        from biowatch.datasets.prepared import load_prepared

        if (prepared := load_prepared(path)) is None:
            recordings = load_recordings(path, read)
            wanted = self._wanted({item.activity for item in recordings})
            return [item for item in recordings if item.activity in wanted]
        return prepared.only(self._wanted(set(prepared.label.tolist())))

    def examples(self, data: Data) -> Examples:
        from biowatch.cli.output import messages
        from biowatch.datasets.labelled import Prepared
        from biowatch.har.examples import Examples

        examples = Examples.of(
            data,
            self.check(),
            variant=self.variant,
            input=self.input,
            rate_hz=self.resample,
            epochs=self.epochs,
            seed=self.seed,
        )
        labelled = set() if isinstance(data, Prepared) else {item.activity for item in data}
        if lost := ", ".join(sorted(labelled - set(examples.activities))):
            messages.print(f"Warning: left out, since no recording is long enough: {lost}.")
        return examples

    def _wanted(self, present: set[str]) -> set[str]:
        wanted = present if self.activities is None else set(listed(self.activities))
        if not wanted or wanted - present:
            raise InputError(
                f"The data lacks {', '.join(sorted(wanted - present)) or 'such activities'}. "
                f"Choose from: {', '.join(sorted(present))}."
            )
        return wanted


# Shows the fields of `Choices` as options, in place of a command's `choices` parameter.
chooses = option_group("choices", Choices)


def load_recogniser(path: Path, method: str | None) -> Recogniser:
    from biowatch.har.recogniser import load

    recogniser = load(path)
    if method not in (None, recogniser.settings.method):
        raise InputError(
            f"{path} is {recogniser.settings.method}, not {method}. Leave out --method."
        )
    return recogniser
