import copy
import functools
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import sympy
from flint import arb

from psdlab import matrices
from psdlab.algebraic import Number, number, precision
from psdlab.checker.equations import BoxEquations
from psdlab.proofs import Certificate
from psdlab.support import files, resources

PAPER = ["square", "pentagon", "octagon", "decagon", "p4-symmetric", "octagon-square-root"]


def planted(a, b):
    """The matrix that these SymPy roots factorize."""
    return [[sympy.expand(sum(z * z.conjugate() for z in x.H * y)) for y in b] for x in a]


def complex_exact():
    i, r = sympy.I, sympy.sqrt(2)
    a = [sympy.Matrix(v) for v in ([1, 0], [1, i], [r, 1 + i], [i, -3])]
    b = [sympy.Matrix(v) for v in ([0, 1], [i, 1], [[1, 2], [i * r, 1 - i]])]
    return Certificate.from_factors(planted(a, b), a, b)


def complex_matrices():
    roots = complex_exact()
    return Certificate.from_psd_matrices(roots.matrix, roots.A, roots.B)


def number_field():
    """A rational factorization, moved by a matrix over a quintic field and a square root."""
    rng = np.random.default_rng(0)
    a, b = ([sympy.Matrix(rng.integers(-3, 4, (3, r))) for _ in range(4)] for r in (1, 2))
    t, s = sympy.symbols("t s")
    M = sympy.Matrix([[1, 0, 0], [t**3 / 7 - t, 1, 0], [s, t, 1]])
    A, B = (
        [
            [[str(sympy.expand(z)) for z in row] for row in (T * f * f.T * T.T).tolist()]
            for f in side
        ]
        for T, side in ((M, a), (M.inv().T, b))
    )
    definitions = {"t": "root(2*x^5 - 7*x + 3, 0)", "s": "sqrt(1 - t)"}
    return Certificate.from_psd_matrices(planted(a, b), A, B, definitions=definitions)


def box(X, k, ranks, field="real", **claims):
    """An interval certificate by plain Newton steps, from a seeded start."""
    rng = np.random.default_rng(1)
    sides = "a" if claims.get("symmetric") else "ab"
    shapes = {side: (X.shape[n], k, ranks[n]) for n, side in enumerate(sides)}
    parts = ("re", "im")[: 1 + (field == "complex")]
    keys = [(s, *at, part) for s in sides for at in np.ndindex(shapes[s]) for part in parts]

    def factors(point):
        tables = {side: np.full(shapes[side], Number(0), object) for side in sides}
        for (side, *at, part), value in zip(keys, point, strict=True):
            tables[side][tuple(at)] += Number(value) * (number("I") if part == "im" else 1)
        return tables["a"].tolist(), tables[sides[-1]].tolist()

    point = np.array([Fraction(x) for x in rng.normal(size=len(keys)) / 2])
    a, b = factors(point)
    rows = [[number(x) for x in row] for row in X.exact.tolist()]
    system = BoxEquations(rows, a, b if sides == "ab" else None, keys)
    for _ in range(200):
        with precision(200):
            balls = [arb(x.numerator) / x.denominator for x in point]
        F, J = (np.array(M.tolist(), float) for M in system.evaluate(balls, 200))
        size = np.linalg.norm(F)
        if size < 1e-36:
            break
        step = J.T @ np.linalg.solve(J @ J.T + size / 10 * np.eye(len(J)), F[:, 0])
        point = np.array([round(x - Fraction(d), 40) for x, d in zip(point, step, strict=True)])
    unknowns = [keys[n] for n in sorted(scipy.linalg.qr(J, pivoting=True)[2][: len(J)])]
    return Certificate.from_box(X, *factors(point), unknowns, "1e-25", **claims)


MADE = {
    "complex": complex_exact,
    "complex-matrices": complex_matrices,
    "number-field": number_field,
    "box": lambda: box(matrices.polygon(5), 4, (1, 2)),
    "complex-box": lambda: box(
        matrices.Matrix([[0, 1, 2], [3, 1, 1], [1, 2, 5]]), 3, (1, 1), "complex", rank_one=True
    ),
    "symmetric-box": lambda: box(
        matrices.Matrix([[2, 1, 0], [1, 3, 1], [0, 1, 2]]), 3, (1, 1), symmetric=True
    ),
}


@functools.cache
def saved(name):
    if name in MADE:
        return MADE[name]().to_document()
    return files.read_document(resources.shipped("certificates") / f"{name}.json")


@pytest.fixture
def document():
    """A fresh copy of a valid certificate's JSON data, by name."""
    return lambda name: copy.deepcopy(saved(name))


@pytest.fixture
def certificate(document):
    return lambda name: Certificate.from_document(document(name))


@pytest.fixture(params=PAPER)
def paper_name(request):
    return request.param


@pytest.fixture(params=[*PAPER, *(name for name in MADE if "box" not in name)])
def exact_name(request):
    return request.param


@pytest.fixture(params=[name for name in MADE if "box" in name])
def box_name(request):
    return request.param


@pytest.fixture
def assert_typesets(tmp_path):
    """Compiles some claims as one document, with nothing past the margin. Returns its source."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")

    def typeset(claims):
        opening, closing, _ = claims[0].to_latex().rpartition(r"\end{document}")
        source = (
            opening + "".join(claim.to_latex(standalone=False) for claim in claims[1:]) + closing
        )
        (tmp_path / "all.tex").write_text(source, encoding="utf-8")
        options = ["-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"]
        result = subprocess.run(
            ["pdflatex", *options, "all"], cwd=tmp_path, capture_output=True, timeout=300
        )
        log = result.stdout.decode(errors="replace")
        assert result.returncode == 0, log[-2000:]
        assert "Overfull" not in log
        return source

    return typeset
