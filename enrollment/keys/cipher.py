"""The only use of cryptographic primitives: AES-256-GCM, HMAC-SHA-256, HKDF and Argon2id."""

import hmac
import os

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.argon2 import Argon2id
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

KEY_BYTES = 32
_VERSION = b"\x01"
_NONCE_BYTES = 12
_TAG_BYTES = 16


class DecryptionError(Exception):
    """The one opaque failure of `decrypt`. Callers say what it means where it happens."""


def new_key() -> bytes:
    return os.urandom(KEY_BYTES)


def pack(*fields: bytes | str | int) -> bytes:
    """Join fields, each after its length, so that no two lists of fields give the same bytes."""
    encoded = [f if isinstance(f, bytes) else str(f).encode(errors="surrogatepass") for f in fields]
    return b"".join(len(field).to_bytes(4, "big") + field for field in encoded)


def encrypt(key: bytes, plaintext: bytes, context: bytes) -> bytes:
    """Return version, nonce, ciphertext and tag. The version and `context` are authenticated."""
    nonce = os.urandom(_NONCE_BYTES)
    return _VERSION + nonce + AESGCM(key).encrypt(nonce, plaintext, _VERSION + context)


def decrypt(key: bytes, envelope: object, context: bytes) -> bytes:
    """Undo `encrypt`. Any object is taken, because SQLite lets a column hold any type."""
    header_bytes = len(_VERSION) + _NONCE_BYTES
    if (
        not isinstance(envelope, bytes)
        or len(envelope) < header_bytes + _TAG_BYTES
        or not envelope.startswith(_VERSION)
    ):
        raise DecryptionError
    nonce = envelope[len(_VERSION) : header_bytes]
    try:
        return AESGCM(key).decrypt(nonce, envelope[header_bytes:], _VERSION + context)
    except InvalidTag:
        raise DecryptionError from None


def keyed_hash(key: bytes, *fields: bytes | str | int) -> bytes:
    return hmac.digest(key, pack(*fields), "sha256")


def same_hash(expected: bytes, stored: object) -> bool:
    """Compare in constant time."""
    return isinstance(stored, bytes) and hmac.compare_digest(expected, stored)


def derive_key(secret: bytes, purpose: str) -> bytes:
    return HKDF(SHA256(), KEY_BYTES, salt=None, info=pack(purpose)).derive(secret)


def stretch(passphrase: bytes, salt: bytes, *, passes: int, lanes: int, memory_kib: int) -> bytes:
    """Turn a passphrase into a key."""
    return Argon2id(
        salt=salt, length=KEY_BYTES, iterations=passes, lanes=lanes, memory_cost=memory_kib
    ).derive(passphrase)
