"""How short and how quick the proofs of `certify` are, and how fast `verify` is."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from psdlab import matrices
from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table
from psdlab.proofs import Certificate, verify
from psdlab.rounding import CertificationError, certify
from psdlab.search import factorize
from psdlab.support import files, resources


def rational_polygon(n: int, seed: int) -> matrices.Matrix:
    """The slack matrix of a random irregular n-gon with rational vertices on the unit circle."""
    rng = np.random.default_rng(seed)
    halves = np.pi * ((np.arange(n) + rng.uniform(0.2, 0.8, n)) / n - 0.5)
    slopes = [Fraction(np.tan(half)).limit_denominator(2 * n) for half in halves]
    return matrices.slack_matrix([[(1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)] for t in slopes])


def planted(seed: int, zeros: bool) -> matrices.Matrix:
    """A 6 x 6 integer matrix from random 3 x 3 PSD factors, with four zeros or with none."""
    rng = np.random.default_rng(seed)
    while True:
        a, b = rng.integers(-3, 4, size=(2, 6, 3, 2))
        for i in range(4 if zeros else 0):
            b[i] = np.outer(np.cross(*a[i].T), [1, 0])
        X = (np.einsum("iph,jpg->ijhg", a, b) ** 2).sum(axis=(2, 3))
        if X.any(axis=0).all() and X.any(axis=1).all() and X.all() != zeros:
            return matrices.Matrix(X)


@dataclass(frozen=True)
class Case:
    """A matrix for each seed, and how to factorize and certify it."""

    label: str
    matrix: Callable[[int], matrices.Matrix]
    k: int
    kind: str = "exact"
    options: dict[str, Any] = field(default_factory=dict)
    paper: str = ""  # the name of the paper's own certificate


def _named(
    name: str, k: int, kind: str = "exact", label: str = "", paper: str = "", **options: Any
) -> Case:
    label = f"{name} {label}".strip()
    return Case(label, lambda seed: matrices.named(name), k, kind, options, paper)


QUICK_CASES = [
    _named("polygon:5", 4, paper="pentagon"),
    _named("polygon:6", 4),
    _named("polygon:8", 4, paper="octagon"),
    _named("polygon:7", 4, "auto"),
    *(_named(f"polygon:{n}", 5, "auto", paper="decagon" * (n == 10)) for n in (7, 9, 10, 12)),
    _named("subsets:4", 4, label="symmetric", paper="p4-symmetric", symmetric=True),
    _named("polygon:8", 6, "auto", label="rank one", paper="octagon-square-root", ranks=1),
    Case("irregular pentagon", lambda seed: rational_polygon(5, seed), 4),
    _named("correlation:3", 4),
    Case("planted 6 x 6 with zeros", lambda seed: planted(seed, zeros=True), 3),
]
CASES = [
    *QUICK_CASES,
    Case("planted 6 x 6", lambda seed: planted(seed, zeros=False), 3),
    Case("irregular hexagon", lambda seed: rational_polygon(6, seed), 4),
    Case("irregular 9-gon", lambda seed: rational_polygon(9, seed), 5, "auto"),
    _named("subsets:5", 4),
    _named("subsets:6", 4),
    _named("correlation:4", 5),
    _named("polygon:6", 3, label="complex", field="complex"),
]


def run(budget: Budget) -> dict[str, Any]:
    cases = budget.pick(tiny=CASES[:1], quick=QUICK_CASES, paper=CASES)
    seeds = budget.pick(tiny=1, quick=1, paper=5)
    search_seconds = budget.pick(tiny=10, quick=3, paper=5)
    rows = []
    for case in cases:
        budget.say(f"certifying {case.label} at k = {case.k}")
        runs = [run_case(case, seed, search_seconds) for seed in range(seeds)]
        rows.append({"matrix": case.label, "k": case.k, "asked": case.kind, "runs": runs})
        if case.paper:
            rows[-1]["paper_length"] = Certificate.from_document(_shipped(case.paper)).length
    budget.say("timing verify and sympy.simplify")
    shipped = budget.pick(tiny="pentagon", quick="decagon", paper="decagon")
    return {"cases": rows, "checker": _time_checkers(shipped)}


def run_case(case: Case, seed: int, search_seconds: float) -> dict[str, Any]:
    """Search from a random start, then certify."""
    began = time.perf_counter()
    f = factorize(case.matrix(seed), case.k, seed=seed, time_limit=search_seconds, **case.options)
    searched = time.perf_counter()
    try:
        certificate = certify(f, case.kind, seed=seed, progress=False)
    except CertificationError as error:
        outcome: dict[str, Any] = {"kind": "refused", "step": error.step}
    else:
        outcome = {"kind": certificate.kind, "length": certificate.length}
    seconds = {"search_seconds": searched - began, "seconds": time.perf_counter() - searched}
    return {"seed": seed, "error": f.error, **outcome, **seconds}


def _shipped(name: str) -> files.Document:
    return files.read_document(resources.shipped("certificates") / f"{name}.json")


def _time_checkers(name: str) -> dict[str, Any]:
    """One cold run of each, from a freshly read file."""
    document = _shipped(name)
    began = time.perf_counter()
    certificate = Certificate.from_document(document)
    loaded = time.perf_counter()
    is_proved = verify(certificate).ok
    verified = time.perf_counter()
    X, a, b = certificate.matrix, certificate.a, certificate.b
    assert a is not None and b is not None
    excesses = [
        sum(x**2 for x in a[i].T * b[j]) - X[i, j] for i in range(len(a)) for j in range(len(b))
    ]
    built = time.perf_counter()
    zeros = sum(sympy.simplify(excess) == 0 for excess in excesses)
    return {
        "certificate": name,
        "identities": len(excesses),
        "proved": is_proved,
        "load_seconds": loaded - began,
        "verify_seconds": verified - loaded,
        "simplified_to_zero": zeros,
        "simplify_seconds": time.perf_counter() - built,
    }


def tables(result: dict[str, Any]) -> list[Table]:
    header = [
        "matrix",
        "k",
        "asked",
        "exact",
        "interval",
        "refused",
        "median length",
        "most length",
        "the paper's",
        "median s",
        "most s",
    ]
    note = "Counts are over seeds. Seconds are those of certify, and lengths are in characters."
    checker = result["checker"]
    slow = checker["simplify_seconds"]
    ways = {
        "verify": checker["verify_seconds"],
        "reading the file and verify": checker["load_seconds"] + checker["verify_seconds"],
        "sympy.simplify": slow,
    }
    return [
        Table("Certificates from random starts", header, list(map(_row, result["cases"])), note),
        Table(
            f"The {checker['identities']} identities of the paper's {checker['certificate']}",
            ["checker", "seconds", "times faster than simplify"],
            [[way, seconds, slow / seconds] for way, seconds in ways.items()],
        ),
    ]


def _row(case: dict[str, Any]) -> list[Any]:
    runs = case["runs"]
    counts = [sum(run["kind"] == kind for run in runs) for kind in ("exact", "interval", "refused")]
    found = [run["length"] for run in runs if "length" in run]
    lengths = [statistics.median_high(found), max(found)] if found else [None, None]
    seconds = [run["seconds"] for run in runs]
    times = [statistics.median(seconds), max(seconds)]
    return [
        case["matrix"],
        case["k"],
        case["asked"],
        *counts,
        *lengths,
        case.get("paper_length"),
        *times,
    ]
