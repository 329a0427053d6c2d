"""Uploaded files, kept in memory and held to far tighter limits than a file on disk."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from python_multipart import FormParser
from python_multipart.multipart import Field, File, parse_options_header

from biowatch.errors import InputError
from biowatch.readers.sources import DAMAGE, GZIP, WORKBOOK_PARTS, ZIP
from biowatch.service.http.problems import ProblemError
from biowatch.service.limits import MAX_FILES, MAX_UNPACKED_BYTES

# A small Parquet file or workbook can decode to gigabytes, and nothing tells that beforehand.
_BINARY_TABLES = (b"PAR1", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True, repr=False)
class Upload:
    name: str
    content: bytes


def form_files(content: bytes, content_type: str) -> list[Upload]:
    """The files of a multipart form. Starlette's parser would spool motion to disk in the clear."""
    files: list[File] = []
    is_complete = False

    def take_file(file: File) -> None:
        files.append(file)
        _check_count(len(files))

    def refuse_field(_: Field) -> None:
        raise InputError(
            "The form has a field that is no file. Send a file's content (in curl, -F file=@NAME), "
            "and give options in the query."
        )

    def end() -> None:
        nonlocal is_complete
        is_complete = True

    boundary = parse_options_header(content_type)[1].get(b"boundary")
    try:
        in_memory = {"MAX_MEMORY_FILE_SIZE": len(content) + 1}
        parser = FormParser(
            "multipart/form-data", refuse_field, take_file, end, boundary=boundary, config=in_memory
        )
        parser.write(content)
        parser.finalize()
    except InputError:
        raise
    except ValueError:
        is_complete = False
    # The parser passes over a last file that is cut short, which may be the gyroscope's.
    if not is_complete:
        raise InputError("The multipart form is malformed or cut short. Send it again.")
    uploads = []
    for file in files:
        file.file_object.seek(0)
        name = (file.file_name or b"upload").decode(errors="replace")
        uploads.append(Upload(name, file.file_object.read()))
    return uploads


def as_one_file(uploads: list[Upload]) -> io.BytesIO:
    """One recording's files, unpacked once, in a plain zip that `biowatch.read` takes whole."""
    files: list[Upload] = []
    for upload in uploads:
        files += _unpacked(upload, MAX_UNPACKED_BYTES - sum(len(file.content) for file in files))
        _check_count(len(files))
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as target:
        for number, file in enumerate(files):
            if file.content.startswith((*ZIP, GZIP, *_BINARY_TABLES)):
                raise _not_text()
            # A file's name can say which sensor it holds. The folder keeps equal names apart.
            name = re.sub(r"[^\w.() -]", "_", file.name.rpartition("/")[2])[-200:]
            target.writestr(f"{number + 1}/{name or 'upload'}", file.content)
    archive.seek(0)
    return archive


def gunzipped(packed: bytes, most_bytes: int) -> bytes:
    """No more than `most_bytes` are unpacked, however much there is."""
    with _damage_explained(), gzip.open(io.BytesIO(packed)) as stream:
        return stream.read(most_bytes)


def _unpacked(upload: Upload, room_bytes: int) -> list[Upload]:
    if upload.content.startswith(GZIP):
        content = gunzipped(upload.content, max(room_bytes, 0) + 1)
        _check_size(len(content), room_bytes)
        return [Upload(upload.name.removesuffix(".gz"), content)]
    if upload.content.startswith(ZIP):
        with _damage_explained(), zipfile.ZipFile(io.BytesIO(upload.content)) as archive:
            return _members(archive, room_bytes)
    return [upload]


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*DAMAGE, OSError):
        raise InputError(
            "The zip or gzip is damaged, cut short or encrypted. Pack it again."
        ) from None


def _members(archive: zipfile.ZipFile, room_bytes: int) -> list[Upload]:
    if not WORKBOOK_PARTS.isdisjoint(archive.namelist()):
        raise _not_text()
    members = [member for member in archive.infolist() if not member.filename.endswith("/")]
    _check_count(len(members))
    _check_size(sum(member.file_size for member in members), room_bytes)
    files = []
    for member in members:
        # Only these methods inflate no more than is asked for.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("The zip uses an unusual compression. Pack it with deflate.")
        with archive.open(member) as stream:
            files.append(Upload(member.filename, stream.read(member.file_size + 1)))
    return files


def _check_count(files: int) -> None:
    if files > MAX_FILES:
        raise ProblemError("too_large", f"A request may hold {MAX_FILES} files. Send only motion.")


def _check_size(size_bytes: int, room_bytes: int) -> None:
    if size_bytes > room_bytes:
        limit = f"{MAX_UNPACKED_BYTES // 2**20} MiB"
        raise ProblemError("too_large", f"Files may unpack to {limit}. Send less at a time.")


def _not_text() -> InputError:
    return InputError(
        "The service reads CSV and JSON, alone or in one zip or gzip, and no workbook, Parquet or "
        "nested archive. Export the recording as CSV."
    )
