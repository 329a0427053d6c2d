"""`Templates`: one wearer's templates of one model, and when they are enough to verify against."""

from collections.abc import Iterable, Iterator, Mapping

from biowatch.matching.template import Template

MIN_ENROLMENT_S = 30.0
FULL_ENROLMENT_S = 60.0
INCOMPLETE = (
    f"The enrolment is incomplete: no activity has {MIN_ENROLMENT_S:.0f} s of motion. Add more."
)

Slot = tuple[str, int]


def slot_of(template: Template) -> Slot:
    """The activity and the mounting, for which a wearer has at most one template."""
    return template.activity, template.mounting


class Templates(Mapping[str, Template]):
    """`each` has all of them. As a mapping, it gives each activity's longest.

    A template replaces an earlier one of the same slot.
    """

    def __init__(self, templates: Iterable[Template] = ()) -> None:
        self._by_slot = {slot_of(template): template for template in templates}
        self.each = tuple(self._by_slot.values())
        self._by_activity: dict[str, list[Template]] = {}
        for template in sorted(self.each, key=lambda each: (each.activity, -each.seconds)):
            self._by_activity.setdefault(template.activity, []).append(template)

    def of(self, activity: str) -> tuple[Template, ...]:
        """One for each mounting, longest first."""
        return tuple(self._by_activity.get(activity, ()))

    def at(self, slot: Slot) -> Template | None:
        return self._by_slot.get(slot)

    def joined(self, others: Iterable[Template]) -> "Templates":
        """With the motion of `others` too, each in its own slot."""
        grown = (own.joined(new) if (own := self.at(slot_of(new))) else new for new in others)
        return Templates([*self.each, *grown])

    def __getitem__(self, activity: str) -> Template:
        return self._by_activity[activity][0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_activity)

    def __len__(self) -> int:
        return len(self._by_activity)


def each_of(templates: Mapping[str, Template]) -> Iterable[Template]:
    return templates.each if isinstance(templates, Templates) else templates.values()


def ready(templates: Mapping[str, Template]) -> Templates:
    """The templates with enough motion to verify against."""
    return Templates(each for each in each_of(templates) if each.seconds >= MIN_ENROLMENT_S)


def channels_of(templates: Mapping[str, Template]) -> int:
    """The number of axes, which all of one wearer's templates share."""
    return next(iter(templates.values())).channels
