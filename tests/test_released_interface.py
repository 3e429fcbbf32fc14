"""The names, signatures and flags of each release keep working.

`samples/interface-v1.json` is what this file printed when run on commit 142c660, and `-v2` on
752d10d. They never change.
"""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import click
import pytest

SAMPLES = sorted((Path(__file__).parent / "samples").glob("interface-v*.json"))
PARTS = "algebraic bench factorization lifts matrices proofs ranks rounding search workbench"
DOCUMENTED = [
    "psdlab.bench.atlas:remake",
    "psdlab.matrices.exactness:exact_reading",
    "psdlab.matrices.reading:parse_matrix",
    "psdlab.matrices.reading:read_matrix",
    "psdlab.support.resources:shipped",
]


def resolve(path):
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)


def parameters(function):
    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, bool | int | float | str | tuple | None) else "any"

    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, default(p.default)] for p in found]


def members(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("psdlab")]
    names = {name for base in own for name in vars(base)}
    names |= {f.name for f in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    found = {name: getattr(cls, name, None) for name in sorted(names) if name[0] != "_"}
    return {name: parameters(x) if inspect.isroutine(x) else None for name, x in found.items()}


def describe(item):
    if not callable(item):
        return {"call": None, "members": {}}
    return {"call": parameters(item), "members": members(item) if inspect.isclass(item) else {}}


def flags():
    commands = resolve("psdlab.cli:main").commands
    return {
        name: {
            flag: list(p.type.choices) if isinstance(p.type, click.Choice) else []
            for p in command.params
            for flag in (*p.opts, *p.secondary_opts)
            if flag.startswith("-")
        }
        for name, command in commands.items()
    }


def assert_accepts_the_same_calls(old, new, where):
    if old is None:
        return
    positional = [p for p in old if p[1] != "KEYWORD_ONLY" and not p[1].startswith("VAR_")]
    assert [p[0] for p in new[: len(positional)]] == [p[0] for p in positional], where
    now = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        assert name in now, f"{where} lost {name}"
        assert now[name][0] in (kind, "POSITIONAL_OR_KEYWORD"), f"{where}: {name}"
        assert default in ("required", now[name][1]), f"{where}: the default of {name}"
    added = [p for p in new if p[0] not in {q[0] for q in old} and not p[1].startswith("VAR_")]
    assert not [p for p in added if p[2] == "required"], where


if __name__ == "__main__":
    modules = ["psdlab", *(f"psdlab.{part}" for part in PARTS.split())]
    paths = [f"{m}:{name}" for m in modules for name in importlib.import_module(m).__all__]
    names = {path: describe(resolve(path)) for path in paths + DOCUMENTED}
    lines = [
        f" {json.dumps(key)}: {json.dumps(x)}" for key, x in (names | {"flags": flags()}).items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
    raise SystemExit

RELEASES = {sample.stem: json.loads(sample.read_text()) for sample in SAMPLES}


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_name_takes_the_same_calls(release):
    for path, old in RELEASES[release].items():
        if path == "flags":
            continue
        new = describe(resolve(path))
        assert_accepts_the_same_calls(old["call"], new["call"], path)
        assert set(old["members"]) <= set(new["members"]), path
        for name, call in old["members"].items():
            assert_accepts_the_same_calls(call, new["members"][name], f"{path}.{name}")


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_command_takes_the_same_flags(release):
    now = flags()
    for command, old in RELEASES[release]["flags"].items():
        for flag, choices in old.items():
            assert set(choices) <= set(now[command][flag]), (command, flag)
