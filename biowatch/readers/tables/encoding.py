"""Any text file as UTF-8, and whether text that was taken for Windows-1252 can be trusted."""

import codecs
import re
from dataclasses import dataclass

from biowatch.readers.sources import File

HEAD_BYTES = 2**17
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# French, German and Swedish, Spanish, Portuguese, Italian, Danish and Norwegian.
_WESTERN_ALPHABETS = ("àâæçèéêëîïôœùûüÿ", "äåéöüß", "áéíñóúü", "àáâãçéêíóôõúü", "àèéìòù", "åæéø")
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_SIGNS = re.compile(
    "[°µ²³]?[A-Za-z]{0,3}[²³]?|[\u2013\u2014\u2026€£§\xa0]|[A-Za-z]+\u2019[A-Za-z]+"
)


@dataclass(frozen=True)
class Text:
    """A `file` in UTF-8, with lines that Polars can split.

    `code_page` is None for Unicode, and else the most likely one. It was read as Windows-1252:
    digits and separators are the same in every code page, so only labels can suffer.
    """

    file: File
    code_page: str | None


def as_text(file: File) -> Text | None:
    """None if the file is not text."""
    head = file.read(HEAD_BYTES)
    encoding = _encoding(head)
    text = head.decode(encoding, errors="replace")
    # Some recorders pad their notes with runs of zero bytes.
    if len(re.findall("\x00{1,250}|[\x01-\x08\x0e-\x19]", text)) > max(2, len(text) / 50):
        return None
    if encoding == "utf-8" and not re.search("\r[^\n]", text):
        return Text(file, None)
    code_page = None if encoding != "cp1252" else encoding if "\n" in text else "mac-roman"
    text = file.read().decode(encoding, errors="replace")
    return Text(File(file.name, re.sub("\r*\n|\r", "\n", text).encode()), code_page)


def is_garbled(label: str, code_page: str | None) -> bool:
    """Whether a label was probably written in another encoding than it was read in."""
    if "\ufffd" in label:
        return True
    if code_page is None or label.isascii():
        return False
    words = (word for word in _WORD.findall(label.replace("\xa0", " ")) if not word.isascii())
    return code_page != "cp1252" or not all(map(_is_western, words))


def _is_western(word: str) -> bool:
    accents = [letter for letter in word.lower() if not letter.isascii()]
    if not any(set(accents) <= set(alphabet) for alphabet in _WESTERN_ALPHABETS):
        return bool(_SIGNS.fullmatch(word))
    is_mostly_plain = len(accents) < len(word) and not re.search(r"[^A-Za-z]{3}", word)
    has_stray_capital = re.search("[a-z][À-Þ]", word)
    return word == "à" or (is_mostly_plain and not has_stray_capital)


def _encoding(head: bytes) -> str:
    for marks, encoding in _MARKS:
        if head.startswith(marks):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head, len(head) < HEAD_BYTES)
    invalid = text.count("\ufffd")
    valid = len(re.findall("[^\x00-\x7f]", text)) - invalid
    return "cp1252" if invalid > valid else "utf-8"
