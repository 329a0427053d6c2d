import datetime
import ipaddress
import json
import socket
import ssl
import subprocess
import sys
import time
from contextlib import suppress

import httpx2
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from biowatch.service.limits import MAX_HEAD_BYTES
from tests.auth.people import USER, wearer
from tests.service.clients import Client, arrays, path_of


def self_signed(path):
    """One PEM file with a key and its certificate for loopback."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name = x509.Name.from_rfc4514_string(f"CN={path.stem}")
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    day = datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(loopback, critical=False).sign(key, hashes.SHA256())
    pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    secret = key.private_bytes(pem, form, serialization.NoEncryption())
    path.write_bytes(secret + certificate.public_bytes(pem))
    return path


def test_it_starts_with_no_set_up_on_loopback_and_can_demand_certificates(run, serve, tmp_path):
    server, client = (self_signed(tmp_path / f"{name}.pem") for name in ("server", "client"))
    process = serve("--tls-cert", server, "--tls-client-ca", client)
    assert process.url().startswith("https://127.0.0.1:")
    context = ssl.create_default_context(cafile=server)
    with pytest.raises(httpx2.TransportError):
        process.http(verify=context).get("/healthz")
    context.load_cert_chain(client)
    with process.http(verify=context) as http:
        path = path_of(USER, "enrolment")
        Client(None, http)("GET", path, status=401)
        token = run("api-keys", "create", "--scope", "enrol", "--json")["key"]
        assert Client(token, http)("POST", path, wearer(60, take=0))["ready"]
    process.process.terminate()
    process.process.wait(30)
    log = process.log.read_text()
    assert "No API key exists yet" in log
    assert "The store is the SQLite file" in log
    assert "Traceback" not in log
    assert run("users", "list", "--json")["users"] == [USER]


def test_a_real_server_bounds_heads_and_finishes_an_upload_before_it_stops(run, serve):
    token = run("api-keys", "create", "--scope", "enrol", "--json")["key"]
    process = serve()
    address = ("127.0.0.1", httpx2.URL(process.url()).port)
    start = f"POST {path_of(USER, 'enrolment')} HTTP/1.1\r\nAuthorization: Bearer {token}\r\n"

    def answer_to(request):
        with socket.create_connection(address, timeout=30) as connection:
            connection.sendall(request.encode())
            return connection.makefile("rb").read()

    for beginning in ("GET /", "GET / HTTP/1.1\r\nA: ", "GET / HTTP/1.1\r\n" + "A: b\r\n" * 5000):
        answer = answer_to(beginning.ljust(MAX_HEAD_BYTES, "x"))
        assert answer.startswith(b"HTTP/1.1 431")
        assert b'"headers_too_large"' in answer
    with suppress(ConnectionError):
        trailer = "Transfer-Encoding: chunked\r\n\r\n0\r\nA: " + "x" * 2 * MAX_HEAD_BYTES
        assert answer_to(start + trailer) == b""
    probed = answer_to("HEAD /healthz HTTP/1.1\r\nConnection: close\r\n\r\n")
    assert (probed[:12], probed[-4:]) == (b"HTTP/1.1 200", b"\r\n\r\n")

    body = json.dumps(arrays(wearer(60, take=0))).encode()
    with socket.create_connection(address, timeout=30) as connection:
        head = f"{start}Content-Length: {len(body)}\r\nExpect: 100-continue\r\n\r\n"
        connection.sendall(head.encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 100")
        process.process.terminate()
        time.sleep(0.5)
        connection.sendall(body)
        assert connection.makefile("rb").read().startswith(b"HTTP/1.1 200")
    process.process.wait(30)


def test_unsafe_or_unusable_options_are_refused_before_anything_is_made(
    run, home, tmp_path, monkeypatch
):
    monkeypatch.setattr("biowatch.cli.commands.serve.keep_freed_memory", lambda: None)
    (garbage := tmp_path / "garbage.pem").write_text("no certificate")
    assert "in the clear" in run("serve", "--host", "0.0.0.0", status=2)
    assert "need a certificate" in run("serve", "--tls-client-ca", garbage, status=2)
    assert "cannot be loaded" in run("serve", "--tls-cert", garbage, status=2)
    assert "limit" in run("serve", "--rate-limit", "nan", status=2)
    assert "no origin" in run("serve", "--allow-origin", "*", status=2)
    assert "FAR" in run("serve", "--far", "1e-9", status=2)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Cannot listen" in run("serve", "--port", taken.getsockname()[1], status=2)
    assert not home.exists()


def test_the_commands_load_without_the_server_extra():
    program = (
        "import sys, biowatch.cli.commands.serve, biowatch.cli.commands.api_keys;"
        "print({'fastapi', 'psycopg', 'pydantic', 'sqlalchemy', 'uvicorn'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
