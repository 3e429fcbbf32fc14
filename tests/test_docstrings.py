"""Every public name has a NumPy-style docstring, and its examples run."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

import psdlab

MODULES = re.findall(r"`(psdlab[\w.]*)`", (Path(__file__).parents[1] / "docs/api.md").read_text())
FOUND = [
    (getattr(module, name), name)
    for module in map(importlib.import_module, MODULES)
    for name in module.__all__
]
PUBLIC = {item: name for item, name in FOUND if inspect.isclass(item) or inspect.isroutine(item)}

each_name = pytest.mark.parametrize("item", PUBLIC, ids=PUBLIC.values())


def sections(item):
    return set(re.findall(r"^(\w+)\n-{3,}$", inspect.cleandoc(item.__doc__ or ""), re.MULTILINE))


@each_name
def test_it_documents_its_arguments_its_result_and_an_example(item):
    assert "Examples" in sections(item)
    if inspect.isroutine(item):
        assert {"Returns", "Yields"} & sections(item)
        described = " ".join(
            re.findall(r"^\S.*", inspect.getdoc(item).partition("Parameters\n")[2], re.MULTILINE)
        )
        assert set(inspect.signature(item).parameters) <= set(re.findall(r"\w+", described))


@each_name
def test_its_examples_run(item, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(item, PUBLIC[item], globs={"psdlab": psdlab}):
        runner.run(example)
    assert runner.tries
    assert not runner.failures
