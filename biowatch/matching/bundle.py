"""A model on disk: JSON, safetensors and ONNX in one folder. docs/models.md has the format."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import asdict, fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from safetensors.numpy import load, save

from biowatch.errors import InputError, ModelError
from biowatch.matching.analysis import SensorModel
from biowatch.matching.backend import BackEnd
from biowatch.matching.calibration import ActivityCalibration, Calibration
from biowatch.matching.encoder import Encoder
from biowatch.matching.gate.recogniser import Recogniser
from biowatch.matching.matcher import Matcher
from biowatch.matching.model import Model
from biowatch.matching.provenance import Provenance

BUNDLE_VERSION = 1
MANIFEST = "model.json"
PRETRAINED = Path(__file__).parent.parent / "pretrained"
DEFAULT_BUNDLE = PRETRAINED / "wisdm-1"

_GRAPH = "network.onnx"
_NETWORK_WEIGHTS = "network.safetensors"
# The large arrays are of about unit size, and half precision moves a score by under 0.01.
_HALF_PRECISION = ("whitener", "directions", "cohort", "hidden_weights")


def load_model(path: str | Path | None = None) -> Model:
    """The bundled model, or the one in the folder that `biowatch train` or `calibrate` wrote."""
    if not isinstance(path, str | os.PathLike | None):
        raise InputError("Give the path of a model's folder, or nothing for the bundled model.")
    return _default_model() if path is None else _read_model(Path(path))


def load_network_weights(path: Path) -> bytes:
    """The network's Flax weights, as safetensors. Scoring uses the ONNX graph instead."""
    return _read_files(path)[1][_NETWORK_WEIGHTS]


def save_model(model: Model, network_weights: bytes, folder: Path) -> Model:
    """Write a bundle and return it as loaded, with the id that its content gives it."""
    check_destination(folder)
    files = {
        _GRAPH: model.sensor_models[3].matcher.encoder.graph,
        _NETWORK_WEIGHTS: network_weights,
    }
    for channels, part in model.sensor_models.items():
        files[f"matcher-{channels}.safetensors"] = _matcher_bytes(part.matcher)
        calibration = json.dumps(asdict(part.calibration), default=lambda a: a.round(4).tolist())
        files[f"calibration-{channels}.json"] = calibration.encode()
    manifest = {
        "version": BUNDLE_VERSION,
        "activities": model.activities,
        "channels": sorted(model.sensor_models),
        "provenance": asdict(model.provenance),
        "sha256": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
    }
    # The manifest goes last, so that an interrupted write leaves no bundle rather than half of one.
    files[MANIFEST] = (json.dumps(manifest, indent=1) + "\n").encode()
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return _read_model(folder)


def check_destination(folder: Path) -> None:
    """Refuse to replace a bundle: the templates made with it would be useless."""
    if (folder / MANIFEST).exists():
        raise InputError(f"{folder} already holds a model. Choose another folder, or remove it.")
    check_writable(folder)


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to, before any long work is done for it."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"Cannot write to {folder}: {nearest} is no writable folder. Name another."
        )


@cache
def _default_model() -> Model:
    return _read_model(DEFAULT_BUNDLE)


def _read_model(folder: Path) -> Model:
    manifest, files = _read_files(folder)
    try:
        activities, encoder = tuple(manifest["activities"]), Encoder(files[_GRAPH])
        parts = {
            channels: SensorModel(
                _matcher(files[f"matcher-{channels}.safetensors"], channels, activities, encoder),
                _calibration(json.loads(files[f"calibration-{channels}.json"])),
            )
            for channels in manifest["channels"]
        }
        provenance = manifest["provenance"]
        provenance["person_hashes"] = tuple(provenance["person_hashes"])
        content = json.dumps([activities, manifest["sha256"]], sort_keys=True)
        model_id = hashlib.sha256(content.encode()).hexdigest()[:16]
        return Model(model_id, parts, Provenance(**provenance))
    except (KeyError, TypeError, ValueError) as error:
        raise _damaged(folder, MANIFEST) from error


def _read_files(folder: Path) -> tuple[dict[str, Any], dict[str, bytes]]:
    if not (folder / MANIFEST).is_file():
        raise InputError(
            f"{folder} is no model: it has no {MANIFEST}. Give the folder that `biowatch train` "
            "or `biowatch calibrate` wrote."
        )
    name, files = MANIFEST, {}
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["version"] > BUNDLE_VERSION:
            raise ModelError(f"{folder} was written by a newer biowatch. Upgrade to use it.")
        for name, digest in manifest["sha256"].items():
            files[name] = (folder / Path(name).name).read_bytes()
            if hashlib.sha256(files[name]).hexdigest() != digest:
                raise _damaged(folder, name)
    except (OSError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise _damaged(folder, name) from error
    return manifest, files


def _damaged(folder: Path, name: str) -> ModelError:
    return ModelError(f"{name} in the model {folder} is missing or damaged. Restore the folder.")


def _matcher_bytes(matcher: Matcher) -> bytes:
    arrays = {f"recogniser.{name}": value for name, value in vars(matcher.recogniser).items()}
    for activity, back_end in matcher.back_ends.items():
        index = matcher.activities.index(activity)
        arrays |= {f"{index}.{name}": value for name, value in vars(back_end).items()}
        whitener = arrays.pop(f"{index}.whitener")
        arrays["shared.whitener"] = whitener[np.tril_indices_from(whitener)]
    return save(
        {
            name: array.astype(np.float16 if name.endswith(_HALF_PRECISION) else np.float32, "C")
            for name, array in arrays.items()
        }
    )


def _matcher(
    content: bytes, channels: int, activities: tuple[str, ...], encoder: Encoder
) -> Matcher:
    groups: dict[str, dict[str, np.ndarray]] = {}
    for key, array in load(content).items():
        group, name = key.split(".")
        groups.setdefault(group, {})[name] = array.astype(np.float32)
    recogniser, packed = Recogniser(**groups.pop("recogniser")), groups.pop("shared")["whitener"]
    width = len(recogniser.mean) + encoder.identity_width
    whitener = np.zeros((width, width), dtype=np.float32)
    lower = np.tri(width, dtype=np.bool_)
    whitener[lower] = whitener.T[lower] = packed
    back_ends = {
        activities[int(index)]: BackEnd(whitener=whitener, **arrays)
        for index, arrays in groups.items()
    }
    return Matcher(channels, activities, encoder, recogniser, back_ends)


def _calibration(stored: Mapping[str, Any]) -> Calibration:
    def activity(values: Mapping[str, Any]) -> ActivityCalibration:
        ordered = [values[field.name] for field in fields(ActivityCalibration)]
        return ActivityCalibration(*(np.array(v) if isinstance(v, list) else v for v in ordered))  # type: ignore[arg-type]

    activities = {name: activity(values) for name, values in stored["activities"].items()}
    return Calibration(**{**stored, "activities": activities})
