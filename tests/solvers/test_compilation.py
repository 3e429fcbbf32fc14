"""The kernels' cache, tried in new processes on a small stand-in for a module of psdlab."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from psdlab.solvers import compilation

PART = """
from compilation import inlined
@inlined
def constant():
    return {}
"""
PROGRAM = """
import compilation, part
from numba.extending import overload

__name__ = "psdlab.example"
import sys; sys.modules[__name__] = sys.modules["__main__"]

def observe(): ...

@overload(observe)
def while_compiling():
    print("compiling" if compilation.compiling() else "unnoticed")
    return lambda: None

@compilation.kernel(uses=(part,))
def first():
    observe()
    return part.constant()

@compilation.kernel
def second():
    return 10

print(first() + second(), compilation.compiling())
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "compilation.py").write_bytes(Path(compilation.__file__).read_bytes())
    (tmp_path / "part.py").write_text(PART.format(1))
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "temporary").mkdir()
    # A file where a folder should be stops even root, as permissions would not.
    (tmp_path / "home").touch()
    (tmp_path / "__pycache__").touch()
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment |= {"TMPDIR": str(tmp_path / "temporary")}
    environment |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))

    def call():
        done = subprocess.run(
            [sys.executable, tmp_path / "program.py"],
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        return done.stdout.split()[-3:], done.stderr.count(compilation.MESSAGE)

    return call


def test_a_read_only_install_with_no_home_compiles_once_and_says_so(run, tmp_path):
    assert run() == (["compiling", "11", "False"], 1)
    assert run() == (["11", "False"], 0)
    (tmp_path / "part.py").write_text(PART.format(2))
    assert run() == (["compiling", "12", "False"], 1)


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX permissions")
def test_a_folder_that_others_can_write_to_is_not_used(run, tmp_path):
    shared = tmp_path / "temporary" / f"psdlab-kernels-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    assert run() == (["compiling", "11", "False"], 1)
    assert not list(shared.iterdir())
