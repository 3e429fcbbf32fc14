"""The site that `make docs` builds: the README, the manual, the reference and the notebooks."""

import importlib
import inspect
import re
import shutil
from functools import cached_property
from pathlib import Path

from sphinx.application import Sphinx

import psdlab

ROOT = Path(__file__).parents[1]

project = "psdlab"
release = psdlab.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "notebooks/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = "psdlab"
html_show_copyright = False
myst_update_mathjax = False  # the notebooks' outputs hold formulas too
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
nb_execution_mode = "off"  # `make notebooks` runs them, and they are stored with their outputs
nb_output_stderr = "remove"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
smartquotes = False
default_role = "code"


def reference() -> str:
    """The directives for each name that docs/api.md lists."""
    lines, seen = [], []
    for module, names in listed_names():
        lines += [f"\n## {module}\n"]
        for name in names:
            item = getattr(importlib.import_module(module), name)
            if (inspect.isclass(item) or inspect.isroutine(item)) and item not in seen:
                seen.append(item)
                lines += ["```{eval-rst}", *directive(f"{module}.{name}", item), "```"]
    return "\n".join(lines)


def listed_names() -> list[tuple[str, list[str]]]:
    modules = re.findall(r"`(psdlab[\w.]*)`", (ROOT / "docs" / "api.md").read_text())
    return [(module, importlib.import_module(module).__all__) for module in modules]


def directive(path: str, item: object) -> list[str]:
    if not inspect.isclass(item):
        return [f".. autofunction:: {path}"]
    own = [base for base in item.__mro__ if base.__module__.startswith("psdlab")]
    members = {name: x for base in reversed(own) for name, x in vars(base).items()}
    shown = [name for name, x in members.items() if name[0] != "_" and is_described(x)]
    return [f".. autoclass:: {path}", *[f"   :members: {', '.join(shown)}"] * bool(shown)]


def is_described(member: object) -> bool:
    is_code = isinstance(member, property | cached_property) or inspect.isroutine(member)
    return is_code and bool(member.__doc__) and not member.__doc__.startswith("Alias for")


def contents(readme: str) -> str:
    """The side bar, in the groups and the order of the README's tables."""
    trees = []
    for group in readme.partition("## Manual")[2].split("\n### ")[1:]:
        caption = group.partition("\n")[0]
        pages = re.findall(r"\]\(((?:docs|notebooks)/[\w-]+)\.(?:md|ipynb)\)", group)
        trees += ["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"]
    return "\n".join(trees)


def extend(app: Sphinx, name: str, source: list[str]) -> None:
    if name in ("README", "docs/api"):
        source[0] += "\n" + (contents(source[0]) if name == "README" else reference())


def hide_colons(app: Sphinx, what: str, name: str, item: object, _: object, lines: list) -> None:
    """Napoleon would take what stands before a property's first colon for its type."""
    if what in ("property", "attribute"):
        lines[:1] = [line.replace(":", "\0") for line in lines[:1]]


def escape(app: Sphinx, what: str, name: str, item: object, _: object, lines: list) -> None:
    """|x| is a norm here, and no substitution."""
    lines[:] = [x if ">>>" in x else x.replace("|", r"\|").replace("\0", ":") for x in lines]


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.set_html_assets_policy("always")  # MathJax, for those outputs
    app.connect("source-read", extend)
    app.connect("autodoc-process-docstring", hide_colons, priority=400)
    app.connect("autodoc-process-docstring", escape, priority=600)
    app.connect("build-finished", add_index)
