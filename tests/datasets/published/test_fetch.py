import hashlib
import json
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from typer.testing import CliRunner

from biowatch.cli.commands.data import data_app
from biowatch.datasets.published.fetch import DOWNLOADS, Download, fetch
from biowatch.errors import BiowatchError, InputError

CONTENT = bytes(range(256)) * 40


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.ranges.append(self.headers["Range"])
        if self.path != "/set.zip":
            return self.send_error(404)
        resumes = self.server.can_resume and self.headers["Range"]
        body = self.server.content[int(self.headers["Range"][6:-1]) if resumes else 0 :]
        self.send_response(206 if resumes else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return self.wfile.write(body[: self.server.cut_at])

    def log_message(self, *_):
        """Keep the test output clean."""


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.can_resume, server.cut_at, server.ranges = CONTENT, True, None, []
        url = f"http://127.0.0.1:{server.server_port}/set.zip"
        server.download = Download(
            "set.zip", url, len(CONTENT), hashlib.sha256(CONTENT).hexdigest(), "credit"
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_download_reports_progress_and_is_not_repeated(server, tmp_path):
    progress = []
    for _ in range(2):
        assert fetch(server.download, tmp_path / "new", progress.append).read_bytes() == CONTENT
    assert (server.ranges, progress[-1]) == ([None], len(CONTENT))


@pytest.mark.parametrize("can_resume", [True, False])
def test_a_broken_download_is_finished_by_the_next_run(server, tmp_path, can_resume):
    server.cut_at, server.can_resume = 4000, can_resume
    with pytest.raises(BiowatchError, match="again to resume"):
        fetch(server.download, tmp_path)
    assert not (tmp_path / "set.zip").exists()
    server.cut_at = None
    assert fetch(server.download, tmp_path).read_bytes() == CONTENT
    assert server.ranges == [None, "bytes=4000-"]


@pytest.mark.parametrize("content", [CONTENT[::-1], CONTENT * 2], ids=["altered", "longer"])
def test_a_file_with_another_hash_is_not_kept(server, tmp_path, content):
    server.content = content
    with pytest.raises(BiowatchError, match="SHA-256"):
        fetch(server.download, tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_users_file_is_not_overwritten(server, tmp_path):
    (tmp_path / "set.zip").write_text("mine")
    with pytest.raises(InputError, match="Move it"):
        fetch(server.download, tmp_path)
    assert (tmp_path / "set.zip").read_text() == "mine"


def test_a_servers_error_is_passed_on(server, tmp_path):
    with pytest.raises(BiowatchError, match="404"):
        fetch(replace(server.download, url=server.download.url + "x"), tmp_path)


def test_the_command_takes_a_folder_and_a_mirror(server, tmp_path, monkeypatch):
    url = server.download.url
    monkeypatch.setitem(DOWNLOADS, "wisdm", replace(server.download, url=url + "x"))
    result = CliRunner().invoke(data_app, ["wisdm", "--out", str(tmp_path), "--url", url, "--json"])
    assert json.loads(result.stdout)["path"] == str(tmp_path / "set.zip")
    assert (tmp_path / "set.zip").read_bytes() == CONTENT
