"""Master keys and the cipher.

Start at `wrapping.py`, the interface that `keyring.py` or a KMS fulfils. Only `cipher.py` uses
cryptographic primitives.
"""
