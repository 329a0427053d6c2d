"""Many users' verifications, with the model's work done for all of them at once."""

from collections.abc import Iterable

from biowatch.auth.policy import Policy
from biowatch.auth.store.registry import Registry
from biowatch.auth.verify.decision import Decision
from biowatch.auth.verify.probe import Probe, channels_of
from biowatch.auth.verify.verifier import attempt
from biowatch.errors import InputError, ModelError
from biowatch.recording import Recording

# Bounds the memory that surveys take, however long the list.
_PROBES_PER_BATCH = 256


def attempt_many(
    registry: Registry, pairs: Iterable[tuple[str, Recording]], policy: Policy
) -> list[Decision]:
    try:
        listed = [(user, recording) for user, recording in pairs]
    except (TypeError, ValueError):
        raise InputError("Give a list of (user, recording) pairs, or a dict's items().") from None
    waiting = []
    for index, (user, recording) in enumerate(listed):
        try:
            channels = channels_of(registry.read(user).require_enrolled())
            waiting.append((user, Probe(recording), channels))
        except (InputError, ModelError) as error:
            raise type(error)(f"The pair at index {index}: {error}") from None
    decisions: list[Decision] = []
    while waiting:
        batch, waiting = waiting[:_PROBES_PER_BATCH], waiting[_PROBES_PER_BATCH:]
        Probe.survey_together([(probe, channels) for _, probe, channels in batch], registry.model)
        decisions += [attempt(registry, user, probe, policy) for user, probe, _ in batch]
    return decisions
