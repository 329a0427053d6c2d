"""`Wearer`: one user's records in the vault, as objects. docs/verification.md lists them."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import asdict, replace
from itertools import chain, count
from typing import Generic, Self, TypeVar

import numpy as np

from biowatch.auth.lockout import Lockout
from biowatch.auth.replay.history import ReplayHistory
from biowatch.auth.store.state_format import decode, encode
from biowatch.auth.templates import Templates, ready, slot_of
from biowatch.errors import ModelError, StorageError
from biowatch.matching.model import Model
from biowatch.matching.template import Template
from enrollment import Snapshot, TamperedError, TemplateKey, Transaction
from enrollment.users.transaction import FleetRecord

# Adaptation weighs at most this much beside an enrolment's 1, so it stays a third of a template.
_MAX_ADAPTATION_WEIGHT = 0.5
_MAX_TICKETS = 32
ADAPTATION_PREFIX = "adaptation/"
DEVICE = "device"
MAX_DEVICE_LABEL = 100
# No label is empty. This one asks for whichever device the fleet has calibrated best.
ANY_DEVICE = ""

# Gives a model with the fleet's calibration, for a device label and a user's pseudonym.
Calibrator = Callable[[Model, FleetRecord | None, str | None, str | None], Model]

_Records = TypeVar("_Records", bound=Snapshot, covariant=True)


class Wearer(Generic[_Records]):
    """A user as `newest` and its earlier models see them. No other model's template is used.

    What concerns templates is of the model that the user is on. `on` gives another model's view.
    """

    def __init__(self, records: _Records, newest: Model, calibrator: Calibrator) -> None:
        self.records, self.newest, self._calibrator = records, newest, calibrator
        self._viewed_id: str | None = None
        # Both are by the stored bytes, so a change to the records cannot leave them stale.
        self._templates: dict[bytes, Template] = {}
        self._lockouts: dict[bytes | None, Lockout] = {None: Lockout()}

    def on(self, model_id: str) -> Self:
        """The same records, with the templates of that model whichever one the user is on."""
        view = copy(self)
        view._viewed_id = model_id
        return view

    @property
    def model_id(self) -> str:
        """A user changes to a newer model once it is ready for all that the older one was."""
        if self._viewed_id is not None:
            return self._viewed_id
        if self.model_ids.isdisjoint(self.newest.earlier):
            return self.newest.id
        in_force, needed = None, set[str]()
        for model_id in reversed(self._lineage):
            templates = self.on(model_id).enrolled()
            usable = set(ready(templates))
            if (in_force is None and templates) or (usable and usable >= needed):
                in_force, needed = model_id, usable
        return in_force or self.newest.id

    @property
    def model(self) -> Model:
        """The model that the user is on, as the fleet has calibrated it for their device."""
        shipped, fleet = self.newest.with_id(self.model_id), _fleet_of(self.records)
        return self._calibrator(shipped, fleet, self.device(), self.records.pseudonym)

    @property
    def model_ids(self) -> set[str]:
        """The models with which the user has enrolled."""
        return {key.model_id for key in self.records.templates()}

    def has_same_templates(self, other: "Wearer[Snapshot]") -> bool:
        """Whether a score made for the `other` still stands. The calibration counts too."""
        names = [*self._adaptation_names, DEVICE]
        mine, theirs = (
            (each.templates(), [each.state(name) for name in names], state_of(_fleet_of(each)))
            for each in (self.records, other.records)
        )
        return mine == theirs

    def enrolled(self) -> Templates:
        """The templates before they adapted, however short."""
        return self.given().joined(self.built().each)

    def require_enrolled(self) -> Templates:
        if enrolled := self.enrolled():
            return enrolled
        raise ModelError(
            f"The user enrolled with model {', '.join(sorted(self.model_ids))}, not "
            f"{self.model_id}. Use that model, or add an enrolment with this one."
        )

    def given(self) -> Templates:
        """The part of the enrolment that came through `enroll`."""
        return Templates(self._rows().values())

    def built(self) -> Templates:
        """The part that `adapt` built while the user was on an earlier model."""
        return self._kept(_built_name(self.model_id))

    def adaptation(self) -> Templates:
        """Templates of the confirmed motion that came after enrolment."""
        return self._kept(_adaptation_name(self.model_id))

    def adapted(self) -> Templates:
        """The enrolled templates, each moved a bounded way towards its adaptation."""
        enrolled = self.require_enrolled()
        return enrolled.joined(
            replace(recent, seconds=min(recent.seconds, _MAX_ADAPTATION_WEIGHT * anchor.seconds))
            for recent in self.adaptation().each
            if (anchor := enrolled.at(slot_of(recent)))
        )

    def device(self) -> str | None:
        """The app's label for the make of watch."""
        data = self.records.state(DEVICE)
        return None if data is None else str(decode(data, "device label")[0]["label"])

    def lockout(self) -> Lockout:
        data = self.records.state("lockout")
        if data is not None and data not in self._lockouts:
            stored = decode(data, "lockout counter")[0]
            self._lockouts[data] = Lockout(probes=stored.pop("looks"), **stored)
        return self._lockouts[data]

    def replay_history(self) -> ReplayHistory:
        """Motion that must not be accepted again."""
        return self._history("replay")

    def learned_motion(self) -> ReplayHistory:
        """Motion that this model's templates hold, and must not count a second time."""
        return self._history(_learned_name(self.model_id))

    def tickets(self) -> list[str]:
        """One for each saved monitor that may still be resumed, oldest first."""
        data = self.records.state("monitors")
        return [] if data is None else list(decode(data, "list of saved monitors")[0]["tickets"])

    @property
    def _lineage(self) -> tuple[str, ...]:
        return self.newest.id, *self.newest.earlier

    @property
    def _adaptation_names(self) -> list[str]:
        return [name(each) for each in self._lineage for name in (_adaptation_name, _built_name)]

    def _rows(self) -> dict[TemplateKey, Template]:
        model_id, stored = self.model_id, self.records.templates()
        return {key: self._template(stored[key]) for key in stored if key.model_id == model_id}

    def _kept(self, name: str) -> Templates:
        if (data := self.records.state(name)) is None:
            return Templates()
        arrays = decode(data, "adaptation")[1]
        return Templates(self._template(array.tobytes()) for array in arrays.values())

    def _template(self, data: bytes) -> Template:
        if data not in self._templates:
            self._templates[data] = Template.from_bytes(data)
        return self._templates[data]

    def _history(self, name: str) -> ReplayHistory:
        data = self.records.state(name)
        return ReplayHistory() if data is None else ReplayHistory.from_bytes(data)


class HeldWearer(Wearer[Transaction]):
    """A wearer who is held against all other threads and processes, and can be changed."""

    def put_templates(self, templates: Iterable[Template]) -> None:
        """Each replaces the one of its model, activity and mounting."""
        for template in templates:
            taken = set()
            for key, stored in self.on(template.model_id)._rows().items():
                if slot_of(stored) == slot_of(template):
                    self.records.delete_template(key)
                else:
                    taken.add(key.activity)
            # A key is stored in the clear, so it numbers further mountings and does not name them.
            labels = chain([template.activity], (f"{template.activity}#{n}" for n in count(2)))
            label = next(each for each in labels if each not in taken)
            key = TemplateKey(label, template.model_id, template.version)
            self.records.put_template(key, template.to_bytes())

    def drop_enrolment(self) -> None:
        """Discard what the newest model and the earlier ones hold."""
        for key in self.records.templates():
            if key.model_id in self._lineage:
                self.records.delete_template(key)
        self.records.delete_state(DEVICE)
        self.drop_adaptation()
        self.put_lockout(self.lockout().revoked())

    def put_adaptation(self, templates: Iterable[Template]) -> None:
        self._keep(_adaptation_name(self.model_id), [*self.adaptation().each, *templates])

    def put_built(self, templates: Iterable[Template]) -> None:
        self._keep(_built_name(self.model_id), [*self.built().each, *templates])

    def drop_adaptation(self) -> None:
        """Discard all that `adapt` made, which may put the user back on an earlier model."""
        for name in self._adaptation_names:
            self.records.delete_state(name)
        for model_id in set(self._lineage) - self.model_ids:
            self.records.delete_state(_learned_name(model_id))
        self.records.restamp()

    def put_device(self, label: str) -> None:
        self.records.put_state(DEVICE, encode({"label": label}))

    def put_lockout(self, lockout: Lockout) -> None:
        if lockout != self.lockout():
            stored = asdict(lockout)
            stored["looks"] = stored.pop("probes")  # Its name in the stored format.
            self.records.put_state("lockout", encode(stored))

    def put_replay_history(self, history: ReplayHistory) -> None:
        self.records.put_state("replay", history.to_bytes())

    def put_learned_motion(self, history: ReplayHistory) -> None:
        self.records.put_state(_learned_name(self.model_id), history.to_bytes())

    def spend_ticket(self, ticket: str) -> bool:
        """Remove a saved monitor's ticket, and say whether it was still good."""
        tickets = self.tickets()
        if is_good := ticket in tickets:
            self.put_tickets([other for other in tickets if other != ticket])
        return is_good

    def put_tickets(self, tickets: list[str]) -> None:
        self.records.put_state("monitors", encode({"tickets": tickets[-_MAX_TICKETS:]}))

    def _keep(self, name: str, templates: Iterable[Template]) -> None:
        arrays = {
            str(index): np.frombuffer(template.to_bytes(), np.uint8)
            for index, template in enumerate(Templates(templates).each)
        }
        self.records.put_state(name, encode({}, arrays))
        self.records.restamp()


class StandIn(HeldWearer):
    """An unknown id that goes through all that a user does, with `templates` of nobody.

    `verify` and `Monitor` never let their scores count for it.
    """

    def __init__(
        self,
        records: Transaction,
        model: Model,
        calibrator: Calibrator,
        templates: Mapping[str, Template],
    ) -> None:
        super().__init__(records, model, calibrator)
        self._nobodys = templates

    def enrolled(self) -> Templates:
        return Templates(self._nobodys.values())

    def device(self) -> str:
        return ANY_DEVICE


def _fleet_of(records: Snapshot) -> FleetRecord | None:
    try:
        return records.fleet()
    except TamperedError as error:
        raise StorageError(str(error)) from error


def state_of(fleet: FleetRecord | None) -> tuple[int, int] | None:
    """It changes with each calibration, and with each erasure of a share."""
    return None if fleet is None else (fleet.version, len(fleet.shares))


def _adaptation_name(model_id: str) -> str:
    return ADAPTATION_PREFIX + model_id


def _built_name(model_id: str) -> str:
    return f"{ADAPTATION_PREFIX}{model_id}/built"


def _learned_name(model_id: str) -> str:
    return f"learned/{model_id}"
