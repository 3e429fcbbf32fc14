"""The kernels' cache, tried in new processes on a small stand-in for a module of psdlab."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from llvmlite import ir

from psdlab.solvers import compilation, lanes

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


def test_without_the_compiler_the_error_names_the_cause_and_its_advice_works():
    program = (
        "import psdlab; print(psdlab.factorize([[1, 2]], 1, 'fpgm').error < 1e-12);"
        "psdlab.factorize([[1, 2]], 1)"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == ["True"]
    assert done.stderr.splitlines()[-1].startswith("ValueError: NUMBA_DISABLE_JIT is set")


def test_a_kernel_runs_without_the_private_options(monkeypatch):
    monkeypatch.setattr(compilation, "NO_RUNTIME", {})
    monkeypatch.setattr(lanes._VolatileLoad, "descr", ir.LoadInstr.descr)  # the patch has no effect
    assert lanes._volatile_load() is ir.LoadInstr
    load = lanes._loader(lanes._Vector(lanes.WIDTH), lanes._volatile_load())
    doubled = compilation.inlined(lambda x: 2.0 * load(x, (0,)))
    x, store = np.arange(float(lanes.WIDTH)), lanes.store
    numba.njit(lambda x: store(x, (0,), doubled(x)))(x)
    assert x.tolist() == list(range(0, 2 * lanes.WIDTH, 2))


@pytest.mark.parametrize("cache", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(run, tmp_path, cache):
    run()
    paths = list((tmp_path / "temporary").rglob(cache))
    assert len(paths) == 2
    for path in paths:
        content = bytearray(path.read_bytes())
        if cache == "*.nbi":
            del content[len(content) // 2 :]
        else:  # inside the machine code, where unpickling notices nothing
            content[len(content) // 4] ^= 1
        path.write_bytes(content)
    assert run() == (["compiling", "11", "False"], 1)
    assert run() == (["11", "False"], 0)


def test_the_checkers_kernel_has_the_same_checked_cache():
    from psdlab.checker import numba_cache
    from psdlab.checker.exhaustion import kernel

    assert isinstance(kernel._explore._cache._cache_file, numba_cache._CheckedFiles)
