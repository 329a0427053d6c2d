"""Start biowatch's service and an example bank, on this machine only, with a temporary store.

make bank
"""

import argparse
import json
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import uvicorn
from back_end import Service, create_bank
from fastapi.staticfiles import StaticFiles
from motion import router as motion_router

HERE = Path(__file__).parent
CLIENT = HERE.parents[1] / "clients" / "typescript" / "dist"
BIOWATCH = [sys.executable, "-m", "biowatch"]


def store_options(folder: Path) -> list[str]:
    return ["--store", str(folder / "store.db"), "--keyring", str(folder / "key")]


def make_key(folder: Path, *options: str) -> str:
    command = [*BIOWATCH, "api-keys", "create", "--json", *store_options(folder), *options]
    return json.loads(subprocess.check_output(command))["key"]


@contextmanager
def serving(folder: Path, port: int) -> Iterator[str]:
    """Run the service for the pages that come from `port`, and give its URL."""
    origins = [f"--allow-origin=http://{host}:{port}" for host in ("127.0.0.1", "localhost")]
    command = [*BIOWATCH, "serve", "--port=0", *origins, *store_options(folder)]
    log = folder / "service.log"
    with log.open("w") as output, subprocess.Popen(command, stderr=output) as service:
        try:
            while not (found := re.search(r"Serving on (\S+)\n", log.read_text())):
                if service.poll() is not None:
                    sys.exit(log.read_text())
                time.sleep(0.1)
            yield found[1]
        finally:
            service.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8080, help="The page's. 0 takes a free one.")
    port = parser.parse_args().port
    if not CLIENT.is_dir():
        sys.exit("The client has not been built. Run `make bank`.")
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        sys.exit(f"Cannot listen on port {port}: {error}. Run `make bank PORT=0`.")
    port = listener.getsockname()[1]
    # So that the service and the store end with this program.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), tempfile.TemporaryDirectory() as name:
        new_key = partial(make_key, Path(name))
        own_key = new_key("--scope=enrol", "--scope=verify")
        with serving(Path(name), port) as url:
            bank = create_bank(
                Service(url, own_key),
                tied_key=lambda user: new_key("--scope=verify", f"--user={user}"),
                send_code=lambda text: print(text, flush=True),
            )
            bank.include_router(motion_router)
            bank.mount("/client", StaticFiles(directory=CLIENT))
            bank.mount("/", StaticFiles(directory=HERE / "page", html=True))
            print(f"biowatch is at {url}. One-time codes will appear here.")
            print(f"Open http://127.0.0.1:{port} (Ctrl+C ends it).", flush=True)
            uvicorn.Server(uvicorn.Config(bank, log_level="warning")).run([listener])


if __name__ == "__main__":
    main()
