"""Download a public data set: resumable, and kept only if its hash is right."""

import hashlib
import http.client
import urllib.error
import urllib.request
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path

from biowatch.errors import BiowatchError, InputError

_TIMEOUT_S = 60
_BLOCK_BYTES = 2**18


@dataclass(frozen=True)
class Download:
    file_name: str
    url: str
    size_bytes: int
    sha256: str
    credit: str


DOWNLOADS = {
    "wisdm": Download(
        file_name="wisdm2019.zip",
        url="https://archive.ics.uci.edu/static/public/507/"
        "wisdm+smartphone+and+smartwatch+activity+and+biometrics+dataset.zip",
        size_bytes=310_292_805,
        sha256="6e0147f181d8f5275918db65eeb9dc842a0185d37cb6b2f30cbf74ee6e205469",
        credit="Weiss, Yoneda and Hayajneh, IEEE Access 7, 2019; doi:10.24432/C5HK59; CC BY 4.0",
    )
}


def fetch(
    download: Download, folder: Path, on_progress: Callable[[int], None] = lambda done: None
) -> Path:
    """The verified file in `folder`, downloading what is missing. Progress is in bytes."""
    if not download.url.startswith(("https://", "http://")):
        raise InputError(f"{download.url} is not a web address. Give one that starts https://.")
    target = folder / download.file_name
    partial = folder / f"{download.file_name}.part"
    try:
        if target.exists():
            if _sha256(target) == download.sha256:
                return target
            raise InputError(f"{target} exists and is not the published file. Move it away first.")
        folder.mkdir(parents=True, exist_ok=True)
        partial.touch()
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None
    try:
        if partial.stat().st_size < download.size_bytes:
            _download_rest(download, partial, on_progress)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise _stopped(download, str(error)) from None
    if partial.stat().st_size < download.size_bytes:
        raise _stopped(download, "the connection closed early")
    if _sha256(partial) != download.sha256:
        partial.unlink()
        raise BiowatchError(
            f"The file from {download.url} does not have the published SHA-256, and was deleted. "
            "Run the command again, or give a mirror with --url."
        )
    return partial.replace(target)


def _download_rest(download: Download, partial: Path, on_progress: Callable[[int], None]) -> None:
    done = partial.stat().st_size
    headers = {"Range": f"bytes={done}-"} if done else {}
    try:
        request = urllib.request.Request(download.url, headers=headers)
        response = urllib.request.urlopen(request, timeout=_TIMEOUT_S)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            # Resuming could never succeed, so let the next run start afresh.
            partial.unlink()
        raise
    # A server that cannot resume sends the whole file.
    resumed = response.status == HTTPStatus.PARTIAL_CONTENT
    with response, partial.open("ab" if resumed else "wb") as file:
        while file.tell() <= download.size_bytes and (block := response.read1(_BLOCK_BYTES)):
            file.write(block)
            on_progress(file.tell())


def _stopped(download: Download, cause: str) -> BiowatchError:
    return BiowatchError(
        f"The download from {download.url} stopped: {cause}. Run the command again to resume it."
    )


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
