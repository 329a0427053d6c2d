"""Make `user-0` and onwards, each with one enrolment under keys of their own, and print an API key.

python fill.py STORE KEY_FILE USERS HISTORY_WINDOWS

It uses only the public interface, so that it can write a store with any release.
"""

import sys
import tempfile
from pathlib import Path

import biowatch
from biowatch.auth.replay import ReplayHistory
from biowatch.datasets.simulator import simulate
from enrollment import Keyring, StoreError, Vault

ACTIVITY = "jogging"


def motion(seconds, take):
    return simulate(1, ACTIVITY, seconds, take=take)


def fill(store, keyring, users, history_windows):
    records = _enrolled(keyring, history_windows)
    with Vault(store, keyring) as vault:
        for number in range(users):
            try:
                _copy(records, vault, f"user-{number}")
            except StoreError:  # The server ends the transaction of a suspended process.
                _copy(records, vault, f"user-{number}")
        return vault.api_keys.create("benchmark", ["verify"])[1]


def _enrolled(keyring, history_windows):
    with tempfile.TemporaryDirectory() as folder:
        with biowatch.Authenticator(store=Path(folder, "store.db"), keyring=keyring) as auth:
            auth.enroll("first", motion(60, take=0))
        with Vault(Path(folder, "store.db"), keyring) as vault:
            first = vault.read("first")
    states = first.states()
    if history_windows:
        earlier = simulate(1, "walking", 10 * history_windows).accel.reshape(history_windows, -1, 3)
        history = ReplayHistory.from_bytes(states["replay"]).remember(earlier, enrolment=False)
        states["replay"] = history.to_bytes()
    return first.templates(), states


def _copy(records, vault, user):
    templates, states = records
    with vault.transaction(user, create=True) as transaction:
        for key, data in templates.items():
            transaction.put_template(key, data)
        for name, data in states.items():
            transaction.put_state(name, data)


if __name__ == "__main__":
    store, key_file, users, history_windows = sys.argv[1:]
    print(fill(store, Keyring(key_file), int(users), int(history_windows)))
