"""The standalone script's process does not outlive the one that asked for it."""

import os
import signal
import socket
import subprocess
import sys
from collections import Counter

import pytest

from psdlab.proofs.export import script

# The script calls back on loopback and then spins. Its end closes the connection.
PARENT = """
import sys
from psdlab.proofs.second_opinion import run_script
from psdlab.support.deadline import Deadline
script = f'''
import socket, time
connection = socket.create_connection(("127.0.0.1", {sys.argv[1]}))
end = time.monotonic() + 300
while time.monotonic() < end:
    pass
'''
run_script(script, Deadline())
"""


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_the_script_ends_with_its_parent(name, tmp_path):
    if not hasattr(signal, name):
        pytest.skip(f"this system has no {name}")
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(120)
        command = [sys.executable, "-c", PARENT, str(server.getsockname()[1])]
        with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}) as parent:
            try:
                connection, _ = server.accept()
            finally:
                parent.send_signal(getattr(signal, name))
    with connection:
        connection.settimeout(120)
        assert connection.recv(1) == b""
    assert not list(tmp_path.iterdir())


def test_no_two_standalone_modules_define_one_name():
    """A script joins them into one file, where the later definition would replace the earlier."""
    definitions = (piece for piece in script._pieces() if not piece.is_import)
    counts = Counter(name for piece in definitions for name in piece.defines)
    assert [name for name, count in counts.items() if count > 1] == []
