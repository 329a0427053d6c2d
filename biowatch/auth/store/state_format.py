"""The one layout of stored state: safetensors, with a versioned JSON header as a tensor."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError
from safetensors.numpy import load, save

from biowatch.errors import StorageError

STATE_VERSION = 1

Arrays = Mapping[str, NDArray[Any]]


def encode(header: Mapping[str, object], arrays: Arrays | None = None) -> bytes:
    text = json.dumps({"version": STATE_VERSION, **header}, allow_nan=False)
    tensors = {name: np.ascontiguousarray(array) for name, array in (arrays or {}).items()}
    return save({"header": np.frombuffer(text.encode(), np.uint8), **tensors})


def decode(data: bytes, what: str) -> tuple[dict[str, Any], Arrays]:
    """The inverse of `encode`. `what` names the state in an error."""
    try:
        arrays = load(data)
        header = json.loads(arrays.pop("header").tobytes())
        is_newer = header.pop("version") > STATE_VERSION
    except (SafetensorError, AttributeError, KeyError, TypeError, ValueError):
        raise StorageError(
            f"The {what} is damaged. Restore a backup, or delete the user and enrol again."
        ) from None
    if is_newer:
        raise StorageError(f"The {what} was written by a newer biowatch. Upgrade to read it.")
    return header, arrays
