"""A fleet's calibration as the vault keeps it. docs/fleet.md has the format."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from biowatch.auth.fleet.cohort import Scale
from biowatch.auth.fleet.members import Group, Member
from biowatch.auth.store.state_format import decode, encode
from biowatch.matching.calibration import Table
from biowatch.matching.template import Template

_WHAT = "fleet's calibration"


@dataclass(frozen=True, eq=False)
class Fit:
    """One group's. `far` is laid out as `ActivityCalibration.far`, from `lowest_far` up."""

    group: Group
    scale: Scale
    lowest_far: float
    far: Table


def fits_to_bytes(fits: Sequence[Fit]) -> bytes:
    described = [
        {"group": fit.group._asdict(), "scale": asdict(fit.scale), "lowest_far": fit.lowest_far}
        for fit in fits
    ]
    return encode({"groups": described}, {str(index): fit.far for index, fit in enumerate(fits)})


def fits_from_bytes(data: bytes) -> list[Fit]:
    header, arrays = decode(data, _WHAT)
    return [
        Fit(Group(**each["group"]), Scale(**each["scale"]), each["lowest_far"], arrays[str(index)])
        for index, each in enumerate(header["groups"])
    ]


def shares_to_bytes(cohorts: Iterable[Sequence[Member]]) -> dict[str, bytes]:
    """By pseudonym: the user's templates, each with the numbers of the cohorts that it is in."""
    held: dict[str, dict[bytes, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, members in enumerate(cohorts):
        for member in members:
            held[member.pseudonym][member.template.to_bytes()].append(index)
    return {
        pseudonym: encode(
            {"groups": list(templates.values())},
            {str(at): np.frombuffer(data, np.uint8) for at, data in enumerate(templates)},
        )
        for pseudonym, templates in held.items()
    }


def cohorts_from_bytes(
    shares: Mapping[str, bytes], fits: Sequence[Fit]
) -> dict[Group, list[Member]]:
    cohorts: dict[Group, list[Member]] = {fit.group: [] for fit in fits}
    for pseudonym in sorted(shares):
        header, arrays = decode(shares[pseudonym], _WHAT)
        for at, indices in enumerate(header["groups"]):
            template = Template.from_bytes(arrays[str(at)].tobytes())
            for group in (fits[index].group for index in indices):
                cohorts[group].append(Member("", pseudonym, template, group.channels))
    return cohorts
