"""`Wearer`: one user's records in the vault, as objects. docs/verification.md lists them."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Generic, TypeVar

import numpy as np

from biowatch.auth.lockout import Lockout
from biowatch.auth.replay.history import ReplayHistory
from biowatch.auth.store.state_format import decode, encode
from biowatch.errors import ModelError
from biowatch.matching.model import Model
from biowatch.matching.template import TEMPLATE_VERSION, Template
from enrollment import Snapshot, TemplateKey, Transaction

# Adaptation weighs at most this much beside an enrolment's 1, so it stays a third of a template.
_MAX_ADAPTATION_WEIGHT = 0.5
_MAX_TICKETS = 32
ADAPTATION_PREFIX = "adaptation/"

_Records = TypeVar("_Records", bound=Snapshot, covariant=True)


class Wearer(Generic[_Records]):
    """A user as `model` sees them. Other models' templates are never read or changed."""

    def __init__(self, records: _Records, model: Model) -> None:
        self.records, self.model = records, model
        self._adaptation_name = ADAPTATION_PREFIX + model.id
        self._learned_name = f"learned/{model.id}"
        # Both are by the stored bytes, so a change to the records cannot leave them stale.
        self._templates: dict[bytes, Template] = {}
        self._lockouts: dict[bytes | None, Lockout] = {None: Lockout()}

    @property
    def model_ids(self) -> set[str]:
        """The models with which the user has enrolled."""
        return {key.model_id for key in self.records.templates()}

    def has_same_templates(self, other: "Wearer[Snapshot]") -> bool:
        mine, theirs = (
            (each.templates(), each.state(self._adaptation_name))
            for each in (self.records, other.records)
        )
        return mine == theirs

    def enrolled(self) -> dict[str, Template]:
        """The templates by activity as they were enrolled, however short."""
        return {
            key.activity: self._template(data)
            for key, data in self.records.templates().items()
            if key.model_id == self.model.id
        }

    def require_enrolled(self) -> dict[str, Template]:
        if enrolled := self.enrolled():
            return enrolled
        raise ModelError(
            f"The user enrolled with model {', '.join(sorted(self.model_ids))}, not "
            f"{self.model.id}. Use that model, or add an enrolment with this one."
        )

    def adaptation(self) -> dict[str, Template]:
        """Templates of the confirmed motion that came after enrolment."""
        if (data := self.records.state(self._adaptation_name)) is None:
            return {}
        templates = (self._template(a.tobytes()) for a in decode(data, "adaptation")[1].values())
        return {template.activity: template for template in templates}

    def adapted(self) -> dict[str, Template]:
        """The enrolled templates, each moved a bounded way towards its adaptation."""
        templates = self.require_enrolled()
        for activity, recent in self.adaptation().items():
            anchor = templates[activity]
            seconds = min(recent.seconds, _MAX_ADAPTATION_WEIGHT * anchor.seconds)
            templates[activity] = anchor.joined(replace(recent, seconds=seconds))
        return templates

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
        return self._history(self._learned_name)

    def tickets(self) -> list[str]:
        """One for each saved monitor that may still be resumed, oldest first."""
        data = self.records.state("monitors")
        return [] if data is None else list(decode(data, "list of saved monitors")[0]["tickets"])

    def _template(self, data: bytes) -> Template:
        if data not in self._templates:
            self._templates[data] = Template.from_bytes(data)
        return self._templates[data]

    def _history(self, name: str) -> ReplayHistory:
        data = self.records.state(name)
        return ReplayHistory() if data is None else ReplayHistory.from_bytes(data)


class HeldWearer(Wearer[Transaction]):
    """A wearer who is held against all other threads and processes, and can be changed."""

    def put_templates(self, templates: Mapping[str, Template]) -> None:
        for activity, template in templates.items():
            key = TemplateKey(activity, template.model_id, TEMPLATE_VERSION)
            self.records.put_template(key, template.to_bytes())

    def drop_enrolment(self) -> None:
        for key in self.records.templates():
            if key.model_id == self.model.id:
                self.records.delete_template(key)
        self.drop_adaptation()
        self.put_lockout(self.lockout().revoked())

    def put_adaptation(self, templates: Mapping[str, Template]) -> None:
        arrays = {
            str(index): np.frombuffer(template.to_bytes(), np.uint8)
            for index, template in enumerate(templates.values())
        }
        self.records.put_state(self._adaptation_name, encode({}, arrays))
        self.records.restamp()

    def drop_adaptation(self) -> None:
        self.records.delete_state(self._adaptation_name)
        self.records.restamp()

    def put_lockout(self, lockout: Lockout) -> None:
        if lockout != self.lockout():
            stored = asdict(lockout)
            stored["looks"] = stored.pop("probes")  # Its name in the stored format.
            self.records.put_state("lockout", encode(stored))

    def put_replay_history(self, history: ReplayHistory) -> None:
        self.records.put_state("replay", history.to_bytes())

    def put_learned_motion(self, history: ReplayHistory) -> None:
        self.records.put_state(self._learned_name, history.to_bytes())

    def spend_ticket(self, ticket: str) -> bool:
        """Remove a saved monitor's ticket, and say whether it was still good."""
        tickets = self.tickets()
        if is_good := ticket in tickets:
            self.put_tickets([other for other in tickets if other != ticket])
        return is_good

    def put_tickets(self, tickets: list[str]) -> None:
        self.records.put_state("monitors", encode({"tickets": tickets[-_MAX_TICKETS:]}))


class StandIn(HeldWearer):
    """An unknown id that goes through all that a user does, with `templates` of nobody.

    `verify` and `Monitor` never let their scores count for it.
    """

    def __init__(
        self, records: Transaction, model: Model, templates: Mapping[str, Template]
    ) -> None:
        super().__init__(records, model)
        self._nobodys = templates

    def enrolled(self) -> dict[str, Template]:
        return dict(self._nobodys)
