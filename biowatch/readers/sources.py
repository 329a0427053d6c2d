"""A path or file object to the files that it holds, through folders, zips and gzips."""

import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from biowatch.errors import InputError

# A day of Apple Watch motion at 100 Hz, with every column and digit, is 2.5 GB.
MAX_FILE_BYTES = 8 * 2**30
MAX_UNPACKED_BYTES = 8 * 2**30
MAX_NESTING = 3
MAX_FILES = 10_000
# Motion packs to a third or so and a still sensor to a fiftieth. Small files may pack better.
MAX_EXPANSION = 200
_ALWAYS_UNPACKED_BYTES = 64 * 2**20

ZIP, GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
DAMAGE = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,
    ValueError,
    OverflowError,
)

Source = str | os.PathLike[str] | IO[bytes] | IO[str]


@dataclass(frozen=True, repr=False)
class File:
    """A file that is not an archive. One on disk stays there, for Polars to map."""

    name: str
    content: Path | bytes

    def open(self) -> IO[bytes]:
        if isinstance(self.content, bytes):
            return io.BytesIO(self.content)
        with _clear_errors(self.name):
            return self.content.open("rb")

    def read(self, size: int = -1) -> bytes:
        with _clear_errors(self.name), self.open() as stream:
            return stream.read(size)


def files(source: Source, wanted: Callable[[str], bool] = lambda name: True) -> Iterator[File]:
    """Each file of `source`. Inside a folder or zip, only those whose names are `wanted`."""
    unpacker = _Unpacker(wanted)
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "read"):
            raise InputError(
                f"Cannot read a {type(source).__name__}. Give a path, a file object or a frame; "
                "for arrays use Recording.from_arrays."
            )
        name = getattr(source, "name", None)
        name = name if isinstance(name, str) else "input"
        with _clear_errors(name):
            content = _read_stream(name, source, MAX_FILE_BYTES, "size")
        yield from unpacker.unpack(File(name, content))
        return
    path = Path(source)
    with _clear_errors(str(path)):
        inside = _folder_files(path) if path.is_dir() else None
    if inside is None:
        yield from unpacker.unpack(_disk_file(path))
    for file in inside or ():
        if wanted(file.name):
            yield from unpacker.unpack(_disk_file(file))


def is_hidden(name: str) -> bool:
    """Whether a file or folder is one that an operating system or spreadsheet leaves about."""
    return name.startswith((".", "~$")) or name.lower() in ("__macosx", "thumbs.db", "desktop.ini")


def is_gt3x(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    return "info.txt" in names and not names.isdisjoint(("log.bin", "activity.bin"))


def _folder_files(folder: Path) -> list[Path]:
    found: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not is_hidden(name)]
        found += [Path(parent, name) for name in names if not is_hidden(name)]
        _check_count(str(folder), len(found))
    return sorted(path for path in found if path.is_file())


def _disk_file(path: Path) -> File:
    with _clear_errors(str(path)):
        if path.stat().st_size > MAX_FILE_BYTES:
            raise _too_large(str(path), MAX_FILE_BYTES, "size")
        if path.is_file():
            return File(str(path), path)
        # A pipe can be read only once.
        with path.open("rb") as stream:
            return File(str(path), _read_stream(str(path), stream, MAX_FILE_BYTES, "size"))


class _Unpacker:
    """Opens archives against one allowance, so that nesting cannot multiply the limits."""

    def __init__(self, wanted: Callable[[str], bool]) -> None:
        self._wanted = wanted
        self._bytes_left = MAX_UNPACKED_BYTES
        self._members = 0

    def unpack(self, file: File, depth: int = 0) -> Iterator[File]:
        magic = file.read(4)
        if not magic.startswith((*ZIP, GZIP)):
            yield file
            return
        if depth >= MAX_NESTING:
            raise InputError(
                f"{file.name} is nested in more than {MAX_NESTING} archives. Unpack it first."
            )
        with _clear_errors(file.name), file.open() as stream:
            allowance = self._allowance(stream.seek(0, io.SEEK_END))
            stream.seek(0)
            if magic.startswith(GZIP):
                with gzip.open(stream) as inner:
                    content = _read_stream(file.name, inner, allowance, "unpacked size")
                self._bytes_left -= len(content)
                yield from self.unpack(File(file.name.removesuffix(".gz"), content), depth + 1)
            else:
                with zipfile.ZipFile(stream) as archive:
                    yield from self._unzip(file, archive, allowance, depth)

    def _unzip(
        self, file: File, archive: zipfile.ZipFile, allowance: int, depth: int
    ) -> Iterator[File]:
        is_one_file = is_gt3x(archive) or not WORKBOOK_PARTS.isdisjoint(archive.namelist())
        self._members += len(archive.infolist())
        _check_count(file.name, self._members)
        members = [
            member
            for member in archive.infolist()
            if is_one_file or self._is_wanted(member.filename)
        ]
        size = sum(member.file_size for member in members)
        if size > allowance:
            raise _too_large(file.name, allowance, "unpacked size")
        self._bytes_left -= size
        if is_one_file:
            yield file
            return
        for member in sorted(members, key=lambda member: member.filename):
            # Reading a stated size holds a member to it, whatever it would inflate to.
            with archive.open(member) as stream:
                content = stream.read(member.file_size + 1)
            yield from self.unpack(File(f"{file.name}/{member.filename}", content), depth + 1)

    def _is_wanted(self, name: str) -> bool:
        path = PurePosixPath(name)
        hidden = name.endswith("/") or any(map(is_hidden, path.parts))
        return not hidden and self._wanted(path.name)

    def _allowance(self, packed_bytes: int) -> int:
        return min(self._bytes_left, max(_ALWAYS_UNPACKED_BYTES, MAX_EXPANSION * packed_bytes))


def _read_stream(name: str, stream: Any, limit: int, measure: str) -> bytes:
    content = io.BytesIO()
    for block in iter(partial(stream.read, 2**22), stream.read(0)):
        content.write(block.encode(errors="replace") if isinstance(block, str) else block)
        if content.tell() > limit:
            raise _too_large(name, limit, measure)
    return content.getvalue()


def _too_large(name: str, limit: int, measure: str) -> InputError:
    return InputError(
        f"{name} is over the limit on its {measure}, {limit / 2**20:,.0f} MiB. "
        "Give only the motion files, unpacked, or split the recording."
    )


def _check_count(name: str, count: int) -> None:
    if count > MAX_FILES:
        raise InputError(f"{name} holds over {MAX_FILES:,} files. Give only one recording's files.")


@contextmanager
def _clear_errors(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except UnicodeEncodeError:
        raise InputError(f"{name} cannot be named in this locale. Set PYTHONUTF8=1.") from None
    except UnicodeError:
        raise InputError(f"{name} cannot be decoded. Open it in binary mode.") from None
    except DAMAGE:
        raise InputError(f"{name} is damaged, cut short or encrypted. Export it again.") from None
    except OSError as error:
        cause = error.strerror or "it is damaged"
        raise InputError(f"Cannot read {name}: {cause}. Check the path and the file.") from None
