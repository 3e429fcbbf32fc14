import contextlib
import io
import os
import sys

import pytest

# The tests run in parallel, so BLAS threads would only fight each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def run_script():
    """Whether a claim's standalone script succeeds, run without assertions, and what it prints."""

    def run(claim):
        code = compile(claim.to_sympy_script().encode("ascii"), "script", "exec", optimize=2)
        digits = sys.get_int_max_str_digits()
        with contextlib.redirect_stdout(io.StringIO()) as output:
            try:
                exec(code, {"__name__": "__main__"})  # noqa: S102
            except SystemExit as stop:
                assert isinstance(stop.code, str)  # which gives the exit status 1
                return False, stop.code
            finally:
                sys.set_int_max_str_digits(digits)
        return True, output.getvalue()

    return run
