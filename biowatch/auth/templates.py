"""When a wearer's templates are enough to verify against, and which axes they have."""

from collections.abc import Mapping

from biowatch.matching.template import Template

MIN_ENROLMENT_S = 30.0
FULL_ENROLMENT_S = 60.0
INCOMPLETE = (
    f"The enrolment is incomplete: no activity has {MIN_ENROLMENT_S:.0f} s of motion. Add more."
)


def ready(templates: Mapping[str, Template]) -> dict[str, Template]:
    """The templates with enough motion to verify against."""
    return {name: each for name, each in templates.items() if each.seconds >= MIN_ENROLMENT_S}


def channels_of(templates: Mapping[str, Template]) -> int:
    """The number of axes, which all of one wearer's templates share."""
    return next(iter(templates.values())).channels
