"""SymPy decides signs in floating point. A zero under a root must not change any number."""

import json
import pickle
import random

import numpy as np
import pytest
import sympy

import psdlab
from psdlab import Certificate, Matrix, verify
from psdlab.algebraic import number, parse, sympy_forms, to_exact, to_text
from psdlab.checker import checking
from psdlab.proofs.bounds import RankAnswer

ZEROS = [
    "cos(pi/9) - cos(2*pi/9) - cos(4*pi/9)",
    "cos(pi/7) - cos(2*pi/7) + cos(3*pi/7) - 1/2",
    "sqrt(3 + 2*sqrt(2)) - 1 - sqrt(2)",
    "root(x^4 - 10*x^2 + 1, 3) - sqrt(2) - sqrt(3)",
    "(2 + sqrt(5))^(1/3) - phi",
]
# Each is the whole number {n}, by hand, if {z} is zero.
DISGUISES = [
    "{n}/2 - I*sqrt(1/(({z})^(1/128) - 4/{n}^2))",
    "-I*sqrt(({z})^(1/64) - {n}^2)",
    "1/(1/{n} - ({z})^(1/128))",
    "{n} + 10^6*({z})^(1/96)",
    "-I*sqrt(-{n}^2 + I*({z}))",
    "{n}*10^-100/sqrt(({z}) + 10^-200)",
    "{n}/2 - I*sqrt(1/(10^60*sqrt(({z}) + 10^-120) - 1 - 4/{n}^2))",
    "{n} + I*sqrt(-({z})^2)",
]
FAMOUS = "sqrt(50)-I*sqrt(1/((cos(pi/9)-cos(2*pi/9)-cos(4*pi/9))^(1/128)-1/50))"


def disguised(n, rng):
    return rng.choice(DISGUISES).format(n=n, z=rng.choice(ZEROS))


def assert_is(shown, value):
    """Exactly, as a float, and after SymPy has worked on it."""
    assert number(shown) == value
    assert complex(shown.evalf(20)) == pytest.approx(value)
    assert number(sympy.expand(2 * pickle.loads(pickle.dumps(shown)))) == 2 * value


def answer(rows, bound, **fields):
    lines = list(range(bound))
    return {
        **{"format": "psdlab-rank", "version": 1, "quantity": "psd", "field": "real"},
        **{"lower": bound, "upper": bound, "matrix": {"shape": [2, 2], "rows": rows}},
        "witness": {"rule": "triangular", "bound": bound, "rows": lines, "columns": lines},
    } | fields


def verdicts(document):
    """From the checker alone, and through the objects that have SymPy views."""
    kind = RankAnswer if "witness" in document else Certificate
    return {
        checking.check(checking.read(document)).verdict,
        verify(kind.from_document(document)).verdict,
    }


@pytest.mark.parametrize("disguise", DISGUISES)
def test_text_keeps_its_value_in_sympy(disguise):
    for zero in ZEROS[:3]:
        text = disguise.format(n=6, z=zero)
        assert number(text) == 6
        assert_is(parse(text), 6)
        assert_is(number(text).to_sympy(), 6)
        assert number(to_text(parse(text))) == 6


def test_an_unevaluated_sympy_number_is_settled_on_its_way_in():
    zero = sympy.Add(*(s * sympy.cos(n * sympy.pi / 9) for s, n in ((1, 1), (-1, 2), (-1, 4))))
    with sympy.evaluate(False):
        entry = sympy.Pow(sympy.Pow(zero, sympy.Rational(1, 128)) + sympy.Rational(1, 3), -1)
    assert to_exact(entry) == 3
    assert (2 * Matrix([[entry]])).exact[0] == 6


def test_a_rewrite_that_changes_the_value_is_caught(monkeypatch):
    monkeypatch.setattr(sympy_forms, "power", lambda base, exponent: sympy.Integer(7))
    assert_is(parse("sqrt(12 + 8*sqrt(2)) - sqrt(8)"), 2)


@pytest.mark.parametrize("seed", range(6))
def test_every_place_for_a_number(seed):
    rng = random.Random(seed)
    two, four = (lambda n=n: disguised(n, rng) for n in (2, 4))

    X = Matrix([[two(), 0], [1, four()]])
    assert np.asarray(X).tolist() == [[2, 0], [1, 4]]
    assert_is(X.exact[1, 1], 4)
    assert_is(Matrix.from_document(X.to_document()).exact[0, 0], 2)

    key = ("a", 0, 0, 0)
    f = psdlab.Factorization([[4]], [[[2.0]]], [[[1.0]]], pins={key: two()})
    assert_is(f.pins[key], 2)

    roots = Certificate.from_factors(
        [[f"8*({two()})"]],
        [[["t"]]],
        [[[1]]],
        definitions={"t": two()},
        weights=([[two()]], [None]),
        scales=([two()], [1]),
        symmetry=[([0], [0], [[f"({two()})/2"]])],
    )
    assert verify(roots).ok
    for shown, value in [
        (roots.matrix, 16),
        (roots.A[0], 16),
        (roots.a[0], 4),
        (roots.symmetry[0][2], 1),
    ]:
        assert_is(shown[0], value)
    stored = Certificate.from_psd_matrices([[8]], [[[four()]]], [[[two()]]])
    assert verify(stored).ok
    assert_is(stored.A[0][0], 4)
    assert verdicts(stored.to_document() | {"matrix": [[four()]]}) == {"rejected"}
    box = Certificate.from_box([[four()]], [[[two()]]], [[[1]]], [key], "1e-9")
    assert verify(box).ok
    assert box.center.a[0][0, 0] == 2

    assert verdicts(answer([["1", two()], [two(), four()]], 2)) == {"rejected"}
    assert verdicts(answer([["1", f"({two()}) - 2"], [two(), four()]], 2)) == {"proved"}
    true = RankAnswer.from_document(answer([["1", "0"], [two(), four()]], 2))
    assert_is(true.matrix[1, 1], 4)
    assert_is(true.X.exact[1, 0], 2)


def test_the_entry_that_sympy_takes_for_zero():
    assert verdicts(answer([["1", FAMOUS], [FAMOUS, "200"]], 2)) == {"rejected"}
    other = Certificate.from_factors([[1, 0], [0, 0]], [[1], [0]], [[1], [0]]).to_document()
    assert verdicts(answer([["1", "0"], ["0", FAMOUS]], 1, certificate=other)) == {"rejected"}
    root = [[1], ["200^(1/4)"]]
    cert = Certificate.from_factors([[1, FAMOUS], [FAMOUS, 200]], root, root)
    assert verify(cert).ok
    assert cert.matrix[0, 1] == 10 * sympy.sqrt(2)


@pytest.mark.parametrize(
    "rows",
    [
        "[[0.1, 0.3], [10000000000000000, 30000000000000000]]",
        '[["1", "1"], ["1", 1.00000000000000000001]]',
    ],
)
def test_a_table_that_mixes_readings_is_refused(rows):
    document = answer(json.loads(rows), 1)
    for read in (
        checking.read,
        RankAnswer.from_document,
        lambda d: Matrix.from_document(d["matrix"]),
    ):
        with pytest.raises(ValueError, match="mixes floats"):
            read(document)


def test_a_verdict_says_when_floats_were_reinterpreted():
    binary = verify(RankAnswer.from_document(answer([[0.1, 0], [0.3, 1]], 2)))
    assert "floats taken at their exact binary values" in binary.statement
    read = psdlab.psd_rank(np.array([[0.1, 0], [0.3, 1]]), time_limit=60)
    assert "read from floats" in verify(read).statement
    assert "float" not in verify(psdlab.psd_rank([[1, 0], [3, 1]])).statement


@pytest.mark.parametrize("where", ["witness", "part"])
def test_an_unknown_key_in_a_witness_is_refused(where):
    document = answer([[1, 0], [0, 1]], 2)
    odd = document["witness"] | {"also": "complex"}
    document["witness"] = (
        odd if where == "witness" else {"rule": "blocks", "bound": 2, "parts": [odd]}
    )
    with pytest.raises(ValueError, match="no field 'also'"):
        checking.read(document)


def test_a_base_keeps_an_imaginary_part_that_no_i_shows():
    base = 1 + sympy.sqrt(1 - sympy.sqrt(2))
    assert number(sympy_forms.settled(base)) == number("1 + I*sqrt(sqrt(2) - 1)")
