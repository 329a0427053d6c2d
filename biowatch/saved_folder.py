"""A folder of files with a versioned JSON manifest: a model, a recogniser or a classifier."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from safetensors import SafetensorError

from biowatch.errors import InputError, ModelError


@dataclass(frozen=True)
class FolderFormat:
    """A folder holds a `noun` once it has the file `manifest`. `written_by` names commands."""

    noun: str
    manifest: str
    version: int
    written_by: str

    def is_in(self, folder: Path) -> bool:
        return (folder / self.manifest).exists()

    def check_destination(self, folder: Path) -> None:
        """Refuse to replace what templates or a calibration may depend on."""
        if self.is_in(folder):
            raise InputError(
                f"{folder} already holds a {self.noun}. Choose another folder, or remove it."
            )
        check_writable(folder)

    def write(
        self, folder: Path, manifest: Mapping[str, object], files: Mapping[str, bytes]
    ) -> None:
        self.check_destination(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
        # The manifest goes last, so that an interrupted write leaves nothing rather than half.
        text = json.dumps({"version": self.version, **manifest}, indent=1) + "\n"
        (folder / self.manifest).write_bytes(text.encode())

    @contextmanager
    def reading(self, folder: str | Path, damaged: ModelError) -> Iterator[dict[str, Any]]:
        """The manifest less its version. Whatever the block cannot parse raises `damaged`."""
        if not isinstance(folder, str | os.PathLike) or not Path(folder, self.manifest).is_file():
            raise InputError(
                f"{folder} is no {self.noun}: it has no {self.manifest}. Give the folder that "
                f"{self.written_by} wrote."
            )
        try:
            manifest = json.loads(Path(folder, self.manifest).read_bytes())
            if manifest.pop("version") > self.version:
                raise ModelError(f"{folder} was written by a newer biowatch. Upgrade to use it.")
            yield manifest
        except (OSError, AttributeError, KeyError, TypeError, ValueError, SafetensorError) as error:
            raise damaged from error


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to, before any long work is done for it."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"Cannot write to {folder}: {nearest} is no writable folder. Name another."
        )
