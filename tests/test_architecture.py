import ast
import graphlib
import re
import subprocess
import sys
import tomllib
from collections import Counter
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


def test_the_checker_stands_on_python_flint_and_numpy():
    outside = {name.split(".")[0] for name in imports("checker")} - set(sys.stdlib_module_names)
    assert outside <= {"psdlab", "flint", "numpy", "numba"}  # the last only if it is installed


def test_no_modules_import_each_other_in_a_circle():
    def name(path):
        return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")

    paths = {name(path): path for path in PACKAGE.rglob("*.py")}
    graph = {}
    for module, path in paths.items():
        tree = ast.parse(path.read_text())
        for_types = [
            n for n in tree.body if isinstance(n, ast.If) and "TYPE_CHECKING" in ast.dump(n.test)
        ]
        found = (node for top in tree.body if top not in for_types for node in ast.walk(top))
        graph[module] = {
            full if (full := f"{node.module}.{alias.name}") in paths else node.module
            for node in found
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        } & paths.keys()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(paths)


def test_no_name_of_a_public_class_repeats():
    classes = Counter(n.name for part in ORDER for n in nodes(part) if isinstance(n, ast.ClassDef))
    assert [name for name, count in classes.items() if count > 1 and name[0] != "_"] == []


def test_no_pattern_is_possessive():
    """They mismatch on Python 3.11.2."""
    texts = [n.value for part in ORDER for n in nodes(part) if isinstance(n, ast.Constant)]
    texts = [text.decode("latin-1") if isinstance(text, bytes) else text for text in texts]
    possessive = re.compile(r"\(\?>|(?<!\\)[\])](?:[*+?]|\{[0-9,]+\})\+|\\[sSwWdD][*+?]\+")
    assert [text for text in texts if isinstance(text, str) and possessive.search(text)] == []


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
        entry.replace("python-igraph", "igraph").replace("_", "-")
        for entry in conda
        if isinstance(entry, str)
    } == {
        "pip",
        f"python{project['requires-python']}",
        *(entry for entry in project["dependencies"] if ";" not in entry and "flint" not in entry),
        *project["optional-dependencies"]["dask"],
    }
