"""Print the service's OpenAPI document, from which `make client-types` generates the client's."""

import json
import tempfile
from pathlib import Path

import biowatch
from biowatch.service.app import create_app
from biowatch.service.limits import Limits


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        biowatch.Authenticator(store=Path(folder, "store.db"), keyring=Path(folder, "key")) as auth,
    ):
        print(json.dumps(create_app(auth, Limits()).openapi()))


if __name__ == "__main__":
    main()
