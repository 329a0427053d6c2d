"""`Authenticator`: enrol, verify, identify and monitor wearers, on an encrypted store."""

import os
import time
from collections.abc import Callable, Iterable
from typing import Self

from biowatch.auth.enrol.adaptation import adapt
from biowatch.auth.enrol.enrolment import Mode, enrol
from biowatch.auth.enrol.intake import as_list
from biowatch.auth.enrol.status import Enrolment, enrolment_of
from biowatch.auth.fleet.fitting import FleetCalibration, calibrate
from biowatch.auth.fleet.in_force import InForce
from biowatch.auth.fleet.report import FleetReport, report
from biowatch.auth.fleet.sampling import OnProgress
from biowatch.auth.host import Host
from biowatch.auth.identify.gallery import Gallery
from biowatch.auth.identify.ranking import Identification, identify
from biowatch.auth.model_choice import GateArgument, ModelArgument, chosen_model
from biowatch.auth.monitor.session import Monitor
from biowatch.auth.policy import Policy
from biowatch.auth.store.location import KeyringArgument, StoreArgument
from biowatch.auth.store.registry import Registry
from biowatch.auth.store.wearer import ANY_DEVICE, MAX_DEVICE_LABEL
from biowatch.auth.verify.decision import Decision
from biowatch.auth.verify.probe import Probe
from biowatch.auth.verify.verifier import verify, verify_many
from biowatch.errors import InputError
from biowatch.matching.model import Model
from biowatch.recording import Recording


class Authenticator:
    """Threads may share one, and processes its store. Every error is a `BiowatchError`.

    Args:
        store: A path or a database URL. The first enrolment makes it, and the key file.
        keyring: A key file's path, or an object that wraps keys.
        model: A `Model`, its folder or a bundled one's name. By default each user gets the bundled
            model that made their templates, and new users get the newest.
        gate: An activity recogniser from `biowatch.har`, or its path, in place of the model's own.
        policy: The default is a FAR of 1%. One that neither the model nor the fleet's
            calibration can support is refused here.
        clock: Returns seconds since 1970.
    """

    def __init__(
        self,
        *,
        store: StoreArgument = None,
        keyring: KeyringArgument = None,
        model: ModelArgument = None,
        gate: GateArgument = None,
        policy: Policy | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        if not isinstance(model, Model | str | os.PathLike | None):
            raise InputError("model must be a biowatch.Model, a model's folder or a model's name.")
        if not isinstance(store, str | os.PathLike | None):
            raise InputError("store must be a path or a database URL.")
        if not isinstance(policy, Policy | None):
            raise InputError("policy must be a biowatch.Policy, such as Policy(far=0.01).")
        if not callable(clock):
            raise InputError("clock must be a function that returns seconds, as time.time does.")
        model = chosen_model(model, gate)
        self._policy = policy or Policy()
        self._in_force = InForce(self._policy)
        self._registry = Registry(store, keyring, model, self._in_force.model_for, clock)
        self._gallery = Gallery(self._registry, self._policy)
        try:
            _check_policy(self._policy, self._registry)
        except BaseException:
            self.close()
            raise

    def enroll(
        self,
        user: str,
        recording: Recording | Iterable[Recording],
        activity: str | None = None,
        *,
        add: bool = False,
        replace: bool = False,
        device: str | None = None,
    ) -> Enrolment:
        """Make templates from one recording or several, and report what is still needed.

        Without `activity` the model finds the activities. A user who is already enrolled needs
        `add` or `replace`. With no usable motion it raises `InputError` and changes nothing.
        `device` is a label for the make of watch, by which a fleet's report is broken down.
        """
        _require_flags(add=add, replace=replace)
        if not isinstance(activity, str | None):
            raise InputError('activity must be one name, such as "walking", or None to find it.')
        if add and replace:
            raise InputError("An enrolment is either added to or replaced. Ask for only one.")
        if device is not None and not (
            isinstance(device, str) and 0 < len(device) <= MAX_DEVICE_LABEL and device.isprintable()
        ):
            raise InputError(f"device must be 1 to {MAX_DEVICE_LABEL} printable characters.")
        mode: Mode = "add" if add else "replace" if replace else "new"
        recordings = as_list(recording)
        return enrol(self._registry, user, recordings, activity, mode, self._policy, device)

    def verify(self, user: str, probe: Recording) -> Decision:
        """Decide whether `probe` is fresh motion of `user`. A rejection counts towards a lock."""
        return verify(self._registry, user, Probe(probe), self._policy)

    def verify_many(self, probes: Iterable[tuple[str, Recording]]) -> list[Decision]:
        """`verify` each (user, probe) in order, computing all their windows together.

        An unknown user or a bad argument is raised before any probe counts.
        """
        return verify_many(self._registry, probes, self._policy)

    def identify(self, probe: Recording) -> Identification:
        """Rank the enrolled users. It has no lockout or replay guard: never log in with it.

        From its first call until `close`, everybody's templates are kept in memory, decrypted.
        """
        with self._gallery.turn:
            return identify(self._gallery, Probe(probe), self._policy)

    def monitor(
        self, user: str, saved: bytes | None = None, *, shared_clock: bool = False
    ) -> Monitor:
        """Start to follow a stream of the user's motion, or resume from `Monitor.save`.

        With `shared_clock`, timestamps are this authenticator's time: old motion then gives no
        trust, and a chunk from the future is refused. A resumed monitor keeps its setting.
        """
        _require_flags(shared_clock=shared_clock)
        return Monitor(self._registry, user, self._policy, saved, shared_clock)

    def adapt(self, user: str, recording: Recording | Iterable[Recording]) -> Enrolment:
        """Move the user's templates a bounded way towards motion that another factor confirmed.

        The policy must allow adaptation. Never call it on the strength of an accepted probe alone.
        """
        if not self._policy.allow_adaptation:
            raise InputError("Adaptation is off. Turn it on with Policy(allow_adaptation=True).")
        return adapt(self._registry, user, as_list(recording), self._policy)

    def undo_adaptation(self, user: str) -> None:
        """Return to the templates as they were enrolled."""
        with self._registry.hold(user) as wearer:
            wearer.drop_adaptation()
            wearer.put_lockout(wearer.lockout().revoked())
            wearer.records.record("adaptation_undone")

    def fleet_report(self, *, on_progress: OnProgress | None = None) -> FleetReport:
        """Compare the enrolled users with each other, for the FAR at this policy's thresholds.

        It changes nothing. `on_progress` is called with the share of the work that is done.
        """
        return report(self._registry, self._policy, _checked_progress(on_progress))

    def calibrate_fleet(self, *, on_progress: OnProgress | None = None) -> FleetCalibration:
        """Fit thresholds to the enrolled users, for every process that uses this store.

        Verification goes on meanwhile. The result says which groups keep the shipped thresholds.
        """
        return calibrate(self._registry, _checked_progress(on_progress))

    def reset_fleet(self) -> bool:
        """Go back to the shipped thresholds, and say whether the fleet was calibrated."""
        existed = self._registry.reset_fleet()
        self.host().forget_erased()
        return existed

    def users(self) -> list[str]:
        """All user ids, sorted."""
        return self._registry.users()

    def enrolment(self, user: str) -> Enrolment:
        """What the user has enrolled, what is still needed, and whether they are locked."""
        return enrolment_of(self._registry.read(user), self._registry.now_s())

    def export(self, user: str) -> dict[str, object]:
        """All that is held on the user, for JSON. It is biometric data in the clear."""
        return self._registry.export(user)

    def unlock(self, user: str) -> None:
        """End a lock and forget the rejections."""
        with self._registry.hold(user) as wearer:
            wearer.put_lockout(wearer.lockout().cleared())
            wearer.records.record("unlocked")

    def delete(self, user: str) -> None:
        """Erase the user's templates and state, of every model."""
        self._registry.erase(user)
        fleet = self._registry.forget_old_fleet()
        with self._gallery.turn:
            self._gallery.forget(user, fleet)

    def close(self) -> None:
        """Close the store. Leaving a `with` block does that too."""
        self._registry.close()
        self._in_force.forget()
        with self._gallery.turn:
            self._gallery.clear()

    def host(self) -> Host:
        """The interface for biowatch's own service. It is not public."""
        return Host(self._registry, self._policy, self._gallery)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _check_policy(policy: Policy, registry: Registry) -> None:
    try:
        for channels in (6, 3) if policy.allow_accelerometer_only else (6,):
            policy.check(registry.model.for_channels(channels).calibration)
    except InputError:
        # Only now is the fleet's calibration read, which may support a lower FAR for some users.
        if (fleet := registry.fleet()) is None:
            raise
        parts = [
            part
            for model_id in (registry.model.id, *registry.model.earlier)
            for part in registry.model_for(model_id, ANY_DEVICE, fleet).sensor_models.values()
        ]
        policy.check(min((part.calibration for part in parts), key=lambda each: each.lowest_far))


def _checked_progress(on_progress: OnProgress | None) -> OnProgress | None:
    if on_progress is not None and not callable(on_progress):
        raise InputError("on_progress must be a function that takes a share from 0 to 1.")
    return on_progress


def _require_flags(**flags: object) -> None:
    for name, value in flags.items():
        # The text "false" is true, and would replace an enrolment.
        if not isinstance(value, bool):
            raise InputError(f"{name} must be True or False.")
