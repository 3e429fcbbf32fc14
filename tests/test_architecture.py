import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

import psdlab

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "psdlab"
ORDER = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)


def nodes(part):
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        yield from ast.walk(ast.parse(path.read_text()))


def imports(part):
    names = set()
    for node in nodes(part):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return names


def test_the_page_lists_every_part():
    parts = {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    }
    assert parts - {"__init__", "__main__"} == set(ORDER)


@pytest.mark.parametrize("part", ORDER)
def test_imports_point_only_up(part):
    used = {name.split(".")[1] for name in imports(part) if name.startswith("psdlab.")}
    assert used <= set(ORDER[: ORDER.index(part) + 1])


def test_the_checker_does_not_guess():
    assert not [name for name in imports("proofs") if "recognize" in name or "exactness" in name]


def test_no_text_is_evaluated():
    called = {
        getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        for part in ORDER
        for node in nodes(part)
        if isinstance(node, ast.Call)
    }
    assert not called & {"eval", "exec", "sympify", "parse_expr", "S", "lambdify"}


def test_starting_up_imports_nothing_heavy():
    program = "import sys, psdlab, psdlab.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", "sympy", "numba", "cvxpy", "matplotlib", "ipywidgets"} & set(loaded)


def test_every_public_name_resolves():
    assert all(getattr(psdlab, name) is not None for name in psdlab.__all__)


def test_the_conda_environment_agrees_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert {
        entry.replace("python-igraph", "igraph") for entry in conda if isinstance(entry, str)
    } == {
        "pip",
        f"python{project['requires-python']}",
        *(entry for entry in project["dependencies"] if ";" not in entry),
        *project["optional-dependencies"]["dask"],
    }
