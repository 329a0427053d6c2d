"""The key file's format: versioned JSON, with each key in the clear or under a passphrase."""

import json
import os
import unicodedata
from dataclasses import asdict, dataclass, field

from enrollment.errors import KeyringError, NewerFormatError
from enrollment.keys import cipher

_FORMAT = "biowatch-keyring"
_VERSION = 1


@dataclass(frozen=True)
class Stretching:
    """Argon2id's settings. The defaults are RFC 9106's second recommendation."""

    salt: str = field(default_factory=lambda: os.urandom(16).hex())
    passes: int = 3
    lanes: int = 4
    memory_kib: int = 64 * 1024

    def __post_init__(self) -> None:
        # Upper bounds keep a damaged file from exhausting the machine.
        if not (
            len(bytes.fromhex(self.salt)) >= 16
            and all(type(n) is int for n in (self.passes, self.lanes, self.memory_kib))
            and 1 <= self.passes <= 64
            and 1 <= self.lanes <= 64
            and 8 * self.lanes <= self.memory_kib <= 2 * 1024 * 1024
        ):
            raise ValueError("Argon2id's settings are out of range")

    def key_from(self, passphrase: str) -> bytes:
        # Keyboards and systems spell the same accented letter in different ways.
        spelled = unicodedata.normalize("NFC", passphrase).encode(errors="surrogatepass")
        return cipher.stretch(
            spelled,
            bytes.fromhex(self.salt),
            passes=self.passes,
            lanes=self.lanes,
            memory_kib=self.memory_kib,
        )


@dataclass
class StoredKey:
    created: str
    secret: bytes = field(repr=False)
    stores: list[str] = field(default_factory=list)


@dataclass
class KeyFile:
    active: str
    keys: dict[str, StoredKey]
    argon2id: Stretching | None

    @property
    def staged(self) -> str | None:
        """`keys` are in the order in which they were added."""
        return None if (newest := list(self.keys)[-1]) == self.active else newest

    def to_bytes(self) -> bytes:
        document = {"format": _FORMAT, "version": _VERSION, **asdict(self)}
        return json.dumps(document, indent=2, default=bytes.hex).encode() + b"\n"

    @classmethod
    def from_bytes(cls, content: bytes) -> "KeyFile":
        try:
            document = json.loads(content)
            if document["format"] != _FORMAT or document["version"] < 1:
                raise ValueError("another format")
            if document["version"] > _VERSION:
                raise NewerFormatError.about("The key file")
            keys = {
                key_id: StoredKey(key["created"], bytes.fromhex(key["secret"]), list(key["stores"]))
                for key_id, key in document["keys"].items()
            }
            if document["active"] not in keys:
                raise ValueError("no active key")
            settings = document["argon2id"]
            if settings is None and any(len(k.secret) != cipher.KEY_BYTES for k in keys.values()):
                raise ValueError("a key of the wrong size")
            return cls(
                document["active"], keys, None if settings is None else Stretching(**settings)
            )
        except (ValueError, KeyError, TypeError, AttributeError):
            raise KeyringError(
                "The key file is damaged or is not a keyring. "
                "Check its path, or restore it from a copy."
            ) from None
