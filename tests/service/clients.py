"""Calling the service as its clients do."""

import json
import re
import subprocess
import sys
import time
from urllib.parse import quote

import httpx2


def arrays(recording):
    names = ("time", "accel", "gyro", "gyro_time")
    parts = {name: getattr(recording, name) for name in names}
    return {name: part.tolist() for name, part in parts.items() if part is not None}


def path_of(user, *rest):
    return "/".join(["/v1/users", quote(user, safe=""), *rest])


class Client:
    """One API key. `https` take turns, like replicas behind a balancer."""

    def __init__(self, token, *https):
        self.token, self.https = token, list(https)

    def send(self, method, path, motion=None, *, retry=None, headers=(), **options):
        headers = dict(headers) | ({"Idempotency-Key": retry} if retry else {})
        if self.token:
            headers["Authorization"] = f"Bearer {self.token}"
        if motion is not None:
            options["json"] = arrays(motion)
        self.https.append(http := self.https.pop(0))
        return http.request(method, path, headers=headers, **options)

    def __call__(self, method, path, motion=None, *, status=200, **options):
        """Check the status, and that a failure is a problem, and return the JSON."""
        response = self.send(method, path, motion, **options)
        assert response.status_code == status, response.text
        if status >= 400:
            assert response.headers["content-type"] == "application/problem+json"
            assert response.json().keys() - {"cause"} == {
                "type",
                "title",
                "status",
                "code",
                "detail",
            }
        return response.json() if response.content else None

    def verify(self, user, motion, **options):
        return self("POST", path_of(user, "verify"), motion, **options)

    def open_monitor(self, user, **options):
        """Return the new monitor's path."""
        opened = self("POST", path_of(user, "monitors"), status=201, **options)
        return path_of(user, "monitors", opened["monitor"])


class Process:
    """`biowatch serve` on a free port of loopback, with its log in a file."""

    def __init__(self, log, *options):
        self.log = log
        program = "from biowatch.cli.main import main; main()"
        command = [sys.executable, "-c", program, "serve", "--port", "0", *map(str, options)]
        with log.open("w") as output:
            self.process = subprocess.Popen(command, stdout=output, stderr=output)

    def url(self):
        while not (found := re.search(r"Serving on (\S+)\n", self.log.read_text())):
            assert self.process.poll() is None, self.log.read_text()
            time.sleep(0.05)
        return found[1]

    def http(self, **options):
        return httpx2.Client(base_url=self.url(), timeout=60, trust_env=False, **options)

    def kill(self):
        self.process.kill()
        self.process.wait()


def as_json(value):
    return json.loads(json.dumps(value))
