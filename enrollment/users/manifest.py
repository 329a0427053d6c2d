"""A user's manifest: their id, and the digest of each of their rows, to bind the rows together."""

import json
from dataclasses import dataclass, field

from enrollment.errors import NewerFormatError

RowKey = tuple[str | int, ...]

_VERSION = 1
_PADDING_BYTES = 256


@dataclass
class Manifest:
    """`revision` counts commits. `seal_key` outlives the data key, which rotation replaces.

    `pins` has the digest and expiry of each pinned item. Only a stand-in has `expires_s`.
    """

    user: str = field(repr=False)
    seal_key: bytes = field(repr=False)
    revision: int = 0
    templates: dict[RowKey, str] = field(default_factory=dict)
    states: dict[RowKey, str] = field(default_factory=dict)
    pins: dict[str, tuple[str, int]] = field(default_factory=dict)
    expires_s: int | None = None

    def to_bytes(self) -> bytes:
        user = self.user.encode(errors="surrogatepass")
        document = {
            "version": _VERSION,
            # Hex keeps any id exact, where JSON would join two lone surrogates. The spaces,
            # which `fromhex` skips, keep the id's length from showing in the ciphertext's.
            "user": user.hex() + " " * (-2 * len(user) % _PADDING_BYTES),
            "seal_key": self.seal_key.hex(),
            "revision": self.revision,
            "templates": list(self.templates.items()),
            "states": list(self.states.items()),
            "pins": self.pins,
            "expires_s": self.expires_s,
        }
        return json.dumps(document, separators=(",", ":")).encode()

    @classmethod
    def from_bytes(cls, authenticated: bytes) -> "Manifest":
        document = json.loads(authenticated)
        if document["version"] != _VERSION:
            raise NewerFormatError.about("The user's record")
        return cls(
            bytes.fromhex(document["user"]).decode(errors="surrogatepass"),
            bytes.fromhex(document["seal_key"]),
            document["revision"],
            {tuple(key): digest for key, digest in document["templates"]},
            {tuple(key): digest for key, digest in document["states"]},
            {name: tuple(pin) for name, pin in document.get("pins", {}).items()},
            document.get("expires_s"),
        )
