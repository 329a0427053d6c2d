"""A real process is traced, because a library's own C code passes by all of Python's hooks."""

import os
import re
import shutil
import subprocess
import sys

import pytest

PROGRAM = """
import biowatch
from biowatch.datasets.simulator import simulate

with biowatch.Authenticator() as auth:
    auth.enroll("user-1", simulate(1, "jogging", 60))
    print(auth.verify("user-1", simulate(1, "jogging", 30, take=1)).outcome)
"""
WRITES = r"O_WRONLY|O_RDWR|O_CREAT|^\d+ +(creat|mkdir|rename|link|symlink|unlink|truncate)"


def environment(**more):
    return {n: v for n, v in os.environ.items() if not n.startswith(("ORT_", "XDG_"))} | more


@pytest.mark.skipif(not shutil.which("strace"), reason="install strace to trace system calls")
def test_enrolling_and_verifying_open_no_connection_and_write_only_to_the_store(home, tmp_path):
    trace = ["strace", "-f", "--seccomp-bpf", "-o", tmp_path / "log", "-e", "trace=%network,%file"]
    if subprocess.run([*trace, "true"], check=False).returncode:
        pytest.skip("this machine does not allow tracing")
    command = [*trace, sys.executable, "-B", "-c", PROGRAM]
    assert subprocess.check_output(command, env=environment(HOME=str(tmp_path))) == b"accept\n"
    calls = (tmp_path / "log").read_text().splitlines()
    assert not [call for call in calls if re.search(r"AF_INET|^\d+ +(connect|sendto)", call)]
    written = [call for call in calls if re.search(WRITES, call)]
    assert any("store.db" in call for call in written)
    assert not [call for call in written if f'"{home}' not in call]


@pytest.mark.parametrize(("chosen", "kept"), [({}, "1"), ({"ORT_DISABLE_TELEMETRY": "0"}, "0")])
def test_telemetry_is_off_before_onnx_runtime_loads_unless_the_user_chose(chosen, kept):
    program = (
        "import biowatch, os, sys;"
        "print('onnxruntime' in sys.modules, os.environ['ORT_DISABLE_TELEMETRY'])"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment(**chosen))
    assert printed.decode().split() == ["False", kept]
