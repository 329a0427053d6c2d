"""From a corpus to a model: train everything, or refit all but the network."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

from safetensors.numpy import save

from biowatch.errors import InputError
from biowatch.matching.activities import PASSIVE
from biowatch.matching.analysis import SensorModel
from biowatch.matching.encoder import Encoder
from biowatch.matching.fusion import STRAY_SHARE
from biowatch.matching.gate.external import GATE_SETTING, Gate, check_gate
from biowatch.matching.matcher import Matcher
from biowatch.matching.model import Model
from biowatch.matching.provenance import Provenance, person_hashes
from biowatch.training.backend import BackEndSettings, fit_back_ends, sample_activities
from biowatch.training.calibration import HeldOut, calibrate
from biowatch.training.corpus import Corpus, split_people
from biowatch.training.encoder import TrainingSettings, train_encoder
from biowatch.training.onnx_export import to_onnx
from biowatch.training.recogniser import fit_recogniser
from biowatch.training.trials import sessions
from biowatch.training.weights import weights_of
from biowatch.training.workspace import Workspace

FOLDS = 4
DEFAULT_MAX_EER = 0.125
# Refitting is cheap, so it is repeated on new folds until most pairs of people have met.
_REFIT_ROUNDS = 4
# A model gets its id from its files. Until then, its templates are for this process only.
_UNSAVED = "unsaved"


@dataclass(frozen=True, eq=False)
class Fitted:
    """The `matchers`, by number of axes, and the network's weights as safetensors."""

    matchers: Mapping[int, Matcher]
    network_weights: bytes


class Trainer:
    """Fits models on subsets of one corpus, and each subset only once.

    Calibration needs people whom no part of the model has seen. So a model is trained again
    without each fold, those models score their folds, and the calibration that results is given
    to the model that has seen everybody. That one is a little better, which is the safe side.
    """

    def __init__(self, corpus: Corpus, settings: TrainingSettings, workspace: Workspace) -> None:
        self.corpus, self.settings, self.workspace = corpus, settings, workspace
        self._fitted: dict[frozenset[str], Fitted] = {}

    @property
    def recipe(self) -> dict[str, object]:
        """Every setting that shapes a model."""
        return asdict(self.settings) | {
            "back_end": asdict(BackEndSettings()),
            "stray_share": STRAY_SHARE,
        }

    def fit(self, people: Sequence[str]) -> Fitted:
        """Everything but the calibration, from those people alone."""
        if (key := frozenset(people)) not in self._fitted:
            self._fitted[key] = self._fit(self.corpus.only(people))
        return self._fitted[key]

    def model(self, folds: Sequence[Sequence[str]], max_eer: float = DEFAULT_MAX_EER) -> Model:
        """A calibrated model of the people in `folds`."""
        people = sorted(person for fold in folds for person in fold)
        rivals = [self.fit(sorted(set(people) - set(fold))) for fold in folds]
        parts = {}
        for channels, matcher in self.fit(people).matchers.items():
            self.workspace.say(f"Calibrating {channels} axes on {len(people)} people")
            held_out = (
                HeldOut(rival.matchers[channels], self.corpus.only(fold))
                for rival, fold in zip(rivals, folds, strict=True)
            )
            parts[channels] = SensorModel(matcher, calibrate(held_out, people, max_eer))
        hashes = sorted(person_hashes(self.corpus.only(people)))
        return Model(_UNSAVED, parts, Provenance(len(people), tuple(hashes), self.recipe))

    def _fit(self, corpus: Corpus) -> Fitted:
        activities, seed = tuple(self.corpus.activities), self.settings.seed
        network = train_encoder(corpus, activities, self.settings, self.workspace)
        encoder, matchers = Encoder(to_onnx(network)), {}
        for part in _sensor_sets(corpus, corpus.channels):
            recogniser = fit_recogniser(
                part, activities, encoder_share=0.5, seed=seed, workspace=self.workspace
            )
            back_ends = fit_back_ends(sample_activities(part, encoder, seed), BackEndSettings())
            matchers[part.channels] = Matcher(
                part.channels, activities, encoder, recogniser, back_ends
            )
        return Fitted(matchers, save(weights_of(network)))


def person_folds(corpus: Corpus, seed: int, at_least: int = 2) -> list[list[str]]:
    """Up to four folds, each with two people of one activity, which an impostor trial takes."""
    active = sorted(set(corpus.activities) - PASSIVE)
    groups = [[session.person for session in sessions(corpus, activity)] for activity in active]
    core = max(groups, key=len, default=[])
    if len(core) < 2 * at_least:
        raise InputError(
            f"This takes at least {2 * at_least} people who each do the same activity, other than "
            f"sitting or standing, for 100 s or more; the data has {len(core)}. About 25 support "
            "a FAR of 1%. Record more people, or for longer."
        )
    count = min(FOLDS, len(core) // 2)
    others = split_people(sorted(set(corpus.people) - set(core)), count, seed)
    return [sorted(a + b) for a, b in zip(split_people(core, count, seed), others, strict=True)]


def refit(
    base: Model,
    corpus: Corpus,
    max_eer: float,
    seed: int,
    workspace: Workspace,
    gate: Gate | None = None,
) -> Model:
    """`base` with back ends and calibration for the corpus's people, watch and activities.

    The network is kept. So is the recogniser, unless the corpus has activities that it lacks.
    With a `gate`, the thresholds are set on the windows that it lets through.
    """
    people, parts = corpus.people, {}
    keep_recogniser = set(corpus.activities) <= set(base.activities)
    channels = min(corpus.channels, max(base.sensor_models))
    if gate is not None:
        check_gate(gate, base.activities if keep_recogniser else tuple(corpus.activities), channels)

    def fit(part: Corpus) -> Matcher:
        old = base.sensor_models[part.channels].matcher
        activities, recogniser = old.activities, old.recogniser
        if not keep_recogniser:
            activities = tuple(corpus.activities)
            recogniser = fit_recogniser(
                part, activities, encoder_share=0, seed=seed, workspace=workspace
            )
        back_ends = fit_back_ends(sample_activities(part, old.encoder, seed), BackEndSettings())
        return Matcher(part.channels, activities, old.encoder, recogniser, back_ends).with_gate(
            gate
        )

    folds = [fold for n in range(_REFIT_ROUNDS) for fold in person_folds(corpus, seed + n)]
    for part in _sensor_sets(corpus, channels):
        tracked = workspace.track(f"Calibrating {part.channels} axes", folds, len(folds))
        held_out = (HeldOut(fit(part.without(fold)), part.only(fold)) for fold in tracked)
        calibration = calibrate(held_out, people, max_eer)
        parts[part.channels] = SensorModel(fit(part), calibration)
    hashes = sorted({*base.provenance.person_hashes, *person_hashes(corpus)})
    settings = {
        **base.provenance.settings,
        "calibrated_from": base.id,
        GATE_SETTING: gate and gate.id,
    }
    return Model(_UNSAVED, parts, Provenance(len(people), tuple(hashes), settings))


def _sensor_sets(corpus: Corpus, channels: int) -> Iterator[Corpus]:
    if channels == 6:
        yield corpus
    yield corpus.without_gyroscope()
